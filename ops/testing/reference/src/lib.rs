//! A second engine, written to be read beside the rule book and not to be fast.
//!
//! It shares the production engine's vocabulary and random draws, and none of its matching. A book
//! is one vector of orders, every question is answered by looking at all of them, and "all or
//! nothing" means trying on a copy. The tests of this crate give both engines the same commands
//! and compare everything that they say.
//!
//! | rules | module |
//! |---|---|
//! | ED, DAY | `checks`, `prices`, `schedule`, `operator`, `work` |
//! | CM, ST, STS | `incoming`, `matching`, `amendments` |
//! | ICE | `icebergs` |
//! | LL | `long_life` |
//! | DK | `dark` |
//! | OP, MOC | `calls`, `opening`, `closing` |
//! | ODD | `odd_lots` |
//! | CX | `crosses` |

mod amendments;
mod book;
mod calls;
mod checks;
mod closing;
mod crosses;
mod dark;
mod engine;
mod icebergs;
mod incoming;
mod long_life;
mod market;
mod matching;
mod odd_lots;
mod opening;
mod operator;
mod prices;
mod schedule;
mod work;

pub use engine::Engine;
