//! Read and write dense matrices as Matrix Market, NumPy, CSV and text files.
