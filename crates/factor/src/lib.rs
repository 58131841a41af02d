//! LU, QR and Cholesky factorizations for ndarray that grow their inverse factors: SKUL and SQR.
