//! Full and triangular matrix products for ndarray, with Strassen's scheme fused into SIMD kernels.
