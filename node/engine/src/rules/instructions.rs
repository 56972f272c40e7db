//! A new order's instructions, and the terms that they become.

use crate::state::{Condition, Kind, Pricing, Terms};
use crate::{NewOrder, Protection, TimeInForce, Timestamp};

impl TimeInForce {
    pub(super) fn is_immediate(self) -> bool {
        matches!(self, Self::ImmediateOrCancel | Self::FillOrKill)
    }
}

impl NewOrder {
    pub(super) fn is_hidden(&self) -> bool {
        self.dark || self.peg.is_some() || self.seek_dark.is_some()
    }

    /// Whether it has any instruction that needs checking or keeping. Most orders have none.
    #[inline(always)]
    pub(super) fn has_instructions(&self) -> bool {
        use TimeInForce::{Day, GoodTillCancelled, ImmediateOrCancel};
        // `|` does not branch, and there is no `..`, so a new field must be considered here.
        let Self {
            broker: _,
            client_id: _,
            symbol: _,
            side: _,
            quantity: _,
            limit: _,
            anonymous: _,
            jitney: _,
            account: _,
            time_in_force,
            long_life,
            bypass,
            post_only,
            guaranteed_fill,
            short,
            short_marking_exempt,
            display,
            display_range,
            dark,
            peg,
            peg_offset,
            seek_dark,
            min_quantity,
            min_interaction,
            self_trade,
            self_trade_key,
            protection,
            stop,
        } = self;
        !matches!(time_in_force, Day | ImmediateOrCancel | GoodTillCancelled)
            | (long_life | bypass | post_only | guaranteed_fill | dark)
            | (short & short_marking_exempt)
            | (display.is_some() | display_range.is_some() | stop.is_some())
            | (peg.is_some() | peg_offset.is_some() | seek_dark.is_some())
            | (min_quantity.is_some() | min_interaction.is_some())
            | (self_trade.is_some() | self_trade_key.is_some())
            | (*protection != Protection::DirectedAction)
    }

    pub(super) fn terms(&self, now: Timestamp) -> Terms {
        Terms {
            kind: self.kind(),
            stop: self.stop,
            bypass: self.bypass,
            post_only: self.post_only,
            guaranteed_fill: self.guaranteed_fill,
            protection: self.protection,
            self_trade: self.self_trade,
            self_trade_key: self.self_trade_key,
            resting_since: (self.long_life && self.stop.is_none()).then_some(now),
        }
    }

    fn kind(&self) -> Kind {
        if !self.is_hidden() {
            let range = self.display_range;
            return self.display.map_or(Kind::Plain, |display| Kind::Iceberg { display, range });
        }
        let pricing = Pricing::new(self.peg, self.peg_offset.unwrap_or_default());
        let condition = match (self.min_interaction, self.min_quantity) {
            (Some(least), _) => Condition::MinInteraction(least),
            (None, Some(least)) => Condition::MinQuantity(least),
            (None, None) => Condition::None,
        };
        Kind::hidden(self.seek_dark, pricing, condition)
    }
}
