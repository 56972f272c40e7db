//! CX-1 to CX-3. A cross has one leg, or two if it is contingent.

use super::*;

pub fn legs(cross: &Cross) -> Vec<Leg> {
    let Cross { symbol, quantity, price, .. } = *cross;
    let first = Leg { symbol, quantity, price, client_side: None };
    let CrossKind::Contingent(terms) = cross.kind else { return vec![first] };
    let second = Leg {
        symbol: terms.related_symbol,
        quantity: terms.related_quantity,
        price: terms.related_price,
        client_side: Some(terms.related_client_side),
    };
    vec![Leg { client_side: Some(terms.client_side), ..first }, second]
}

fn shown(queue: &Queue) -> u64 {
    queue.iter().map(|(_, order)| order.shown.0).sum()
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl Engine {
    pub(super) fn cross(&mut self, cross: &Cross) -> Checked {
        let legs = legs(cross);
        let symbols: Vec<_> = legs.iter().map(|leg| leg.symbol).collect();
        self.check_sender(cross.broker, cross.client_id, &symbols)?;
        let faults =
            legs.iter().filter_map(|leg| self.market(leg.symbol).check_leg(cross, leg).err());
        // Of two faults, the one that is declared first is reported, whichever leg has it.
        if let Some(reason) = faults.min_by_key(|&reason| reason as i32) {
            return Err(reason);
        }
        reject_if(symbols.get(1) == Some(&cross.symbol), ContingentSameSymbol)?;

        let id = self.exchange.next_id();
        self.exchange.events.push(EventKind::CrossAccepted { id, cross: *cross });
        let queues: Vec<_> =
            legs.iter().map(|leg| self.market(leg.symbol).queue(cross, leg)).collect();
        let displaced = self.displaced(cross, &legs, &queues);
        for ((leg, queue), displaced) in legs.iter().zip(queues).zip(displaced) {
            self.market(leg.symbol).print_leg(id, cross, leg, queue, displaced);
        }
        symbols.into_iter().for_each(|symbol| self.market(symbol).reevaluate());
        Ok(())
    }

    /// How much of each leg the book takes.
    fn displaced(&mut self, cross: &Cross, legs: &[Leg], queues: &[Queue]) -> Vec<Quantity> {
        if let ([leg], [queue]) = (legs, queues) {
            return vec![leg.quantity.min(Quantity(shown(queue)))];
        }
        // CX-2: the legs divide into equal portions of whole board lots, which fill in pairs.
        let lots = legs.iter().map(|leg| leg.quantity.0 / self.market(leg.symbol).book.board_lot.0);
        let portions = lots.fold(0, greatest_common_divisor);
        let portion = |leg: &Leg| leg.quantity.0 / portions;
        let available = legs.iter().zip(queues).map(|(leg, queue)| shown(queue) / portion(leg));
        let own = |(_, order): &(_, Order)| order.attributed_to() == Some(cross.broker);
        let taken =
            if queues.iter().flatten().any(own) { available.fold(portions, u64::min) } else { 0 };
        legs.iter().map(|leg| Quantity(taken * portion(leg))).collect()
    }
}
