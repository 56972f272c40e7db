//! A second engine, written to be read beside the rule book and not to be fast.
//!
//! It shares the production engine's vocabulary and random draws, and none of its matching. A book
//! is one vector of orders, every question is answered by looking at all of them, and "all or
//! nothing" means trying on a copy. The tests of this crate give both engines the same commands
//! and compare everything that they say.
//!
//! | rules | module of `market`, for one symbol | module of `engine`, for all |
//! |---|---|---|
//! | ED, DAY | `checks`, `day` | `schedule`, `operator`, `work` |
//! | CM, ST, STS | `incoming`, `matching`, `amendments` | |
//! | ICE | `icebergs` | |
//! | LL | `long_life` | |
//! | DK | `dark` | |
//! | OP, MOC | `calls`, `opening`, `closing` | |
//! | ODD | `odd_lots` | |
//! | CX | `crosses` | `crosses` |

mod book;
mod engine;
mod market;
mod prices;

pub use engine::Engine;
