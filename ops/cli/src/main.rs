//! A stock exchange that runs the TSX equity rules on three replicas.
fn main() {}
