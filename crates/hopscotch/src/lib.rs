//! Hopscotch series and cards: the increasing paths that invert a triangular matrix.
