//! Resolves Toronto trading days to instants.
