//! The Rust client of the Tamarack exchange.
