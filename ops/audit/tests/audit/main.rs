//! Journals made from scenarios, audited as a node's would be.

mod cases;
mod explain;
mod forgery;
mod large_books;
mod questions;
mod support;
mod surveil;
mod working_price;
