//! Triangular inverses and solves for ndarray: recursive, CRIT, COMBRIT and the path formula.
