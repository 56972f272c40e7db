//! Instructions that profiles share. Each leaves an order that the rules allow.

use tamarack_engine::*;

use crate::Flow;

/// The public does not see its broker.
pub fn anonymous(_: &mut Flow, order: &mut NewOrder) {
    order.anonymous = true;
}

/// It has Long Life's priority.
pub fn long_life(_: &mut Flow, order: &mut NewOrder) {
    order.long_life = true;
}

/// It is never displayed.
pub fn dark(_: &mut Flow, order: &mut NewOrder) {
    order.dark = true;
}

/// It has eight times its size, and shows about what it had.
pub fn iceberg(flow: &mut Flow, order: &mut NewOrder) {
    order.display = Some(order.quantity);
    order.display_range = flow.random.maybe(50, &[flow.profile.board_lot]);
    order.quantity = Quantity(8 * order.quantity.0);
}

/// It follows the quote, for up to five ticks past the middle.
pub fn pegged(flow: &mut Flow, order: &mut NewOrder) {
    let pegs = [Peg::Midpoint, Peg::Primary, Peg::Market, Peg::MinimumImprovement];
    order.peg = Some(flow.random.pick(&pegs));
    order.limit = Limit::At(flow.behind(order.side, -5));
    order.min_interaction = flow.random.maybe(10, &[Quantity(2 * flow.profile.board_lot.0)]);
}

/// It is for the closing call: at the market, or at a price that could trade there.
pub fn on_close(flow: &mut Flow, order: &mut NewOrder) {
    let depth = flow.random.between(-5..=2);
    order.time_in_force = TimeInForce::Closing;
    order.limit = flow.random.pick(&[Limit::Market, Limit::At(flow.behind(order.side, depth))]);
}

/// It is an odd or a mixed lot, unless it is of a kind that must be in board lots.
pub fn odd_lot(flow: &mut Flow, order: &mut NewOrder) {
    if !order.dark && order.peg.is_none() && order.time_in_force != TimeInForce::Closing {
        order.quantity = Quantity(flow.random.between(1..3 * flow.profile.board_lot.0));
    }
}
