//! A second engine, written to be read beside the rule book and not to be fast.
//!
//! It shares the production engine's vocabulary and random draws, and none of its matching. A book
//! is one vector of orders, every question is answered by looking at all of them, and "all or
//! nothing" means trying, and then restoring a copy. The tests of this crate give both engines the
//! same commands and compare everything that they say.
//!
//! `prices`, `order` and `book` hold the data, `market` has the rules within one symbol, and
//! `engine` has those that span symbols. An order keeps all that its broker stated, so a new option
//! is named only by the rule that reads it.
//!
//! | rules | module |
//! |---|---|
//! | ED, DAY | `prices`, `market::checks`, `engine::{schedule, operator, work}` |
//! | CM, ST, STS, ICE | `market::{incoming, matching, amendments}` |
//! | LL | `market::long_life` |
//! | DK | `market::dark` |
//! | OP, MOC | `market::{calls, closing}` |
//! | ODD | `market::odd_lots` |
//! | CX | `engine::crosses` |

mod book;
mod engine;
mod market;
mod order;
mod prices;

pub use engine::Engine;
