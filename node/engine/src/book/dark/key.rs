//! Where an order goes in a tree: the bits of its condition, offset, limit, size and time.
//!
//! Each branch divides its orders by one bit of one field, and they all agree in that field's
//! earlier bits. So a tree needs no balancing, and is no deeper than a key has bits.

use super::summary::{Family, Summary};
use crate::Price;

/// A word of a key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Field {
    /// Whether it may take and which size condition it has, and then its offset.
    Kind,
    Limit,
    Size,
    Time,
}

/// A bit of a key. The first of a field is its most significant.
#[derive(Clone, Copy)]
pub(crate) struct Bit {
    pub(super) field: Field,
    number: u8,
}

impl Bit {
    pub(super) const LAST: Self = Self { field: Field::Time, number: 63 };
}

pub(super) struct Key {
    words: [u64; 4],
    /// Whether limit and size take turns to divide, as in a k-d tree, and not limit before size.
    /// That suits orders that are sought by size: those with a condition, and pegs, which mostly
    /// work at one price whatever their limits.
    alternates: bool,
}

impl Key {
    pub fn of(order: &Summary) -> Self {
        let has_condition = !(order.interaction.min + order.fill.min).is_zero();
        let words = [Field::Kind, Field::Limit, Field::Size, Field::Time];
        let words = words.map(|field| field.span(order)[0]);
        Self { words, alternates: has_condition || order.family != Family::Limit }
    }

    /// Which of a branch's children it belongs under.
    pub fn way(&self, bit: Bit) -> usize {
        (self.words[bit.field as usize] >> (63 - bit.number) & 1) as usize
    }

    /// The bit for a new branch between it and `orders`, or `None` if it belongs among them. Those
    /// are divided by `own`, unless they are one order, and their parent divides by `parent`.
    pub fn parts_from(&self, orders: &Summary, own: Option<Bit>, parent: Field) -> Option<Bit> {
        use Field::{Kind, Limit, Size, Time};
        let own_field = own.map_or(Time, |bit| bit.field);
        let may_divide = |&field: &Field| match (field, own_field) {
            (Limit, Size) | (Size, Limit) if self.alternates => field != parent,
            _ => field <= own_field,
        };
        let fields = match self.alternates && parent == Limit {
            true => [Kind, Size, Limit, Time],
            false => [Kind, Limit, Size, Time],
        };
        fields.into_iter().filter(may_divide).find_map(|field| {
            let [low, high] = field.span(orders);
            let own = own.filter(|bit| bit.field == field);
            // The bits before this one are the same in all of `orders`.
            let shared = own.map_or((low ^ high).leading_zeros(), |bit| bit.number.into());
            let number = (low ^ self.words[field as usize]).leading_zeros();
            (number < shared).then_some(Bit { field, number: number as u8 })
        })
    }
}

impl Field {
    /// Two words that begin as those of all `orders` do, so that no key need be stored. Unless the
    /// orders differ in kind, the two agree no further than that.
    fn span(self, orders: &Summary) -> [u64; 2] {
        let Summary { interaction, fill, open, .. } = orders;
        match self {
            Self::Kind => {
                let condition = u64::from(orders.has_taker) << 2
                    | u64::from(interaction.min.is_zero()) << 1
                    | u64::from(fill.min.is_zero());
                // The offset is shifted to be above zero, so that its bits sort as it does.
                [condition << 61 | (orders.offset.min + Price::MAX).0 as u64; 2]
            }
            Self::Limit => [orders.limit_rank.min, orders.limit_rank.max].map(|rank| rank as u64),
            // Searches bound both sizes, so neither may come wholly before the other.
            Self::Size => {
                [(interaction.min + fill.min, open.min), (interaction.max + fill.max, open.max)]
                    .map(|(least, open)| spread(least.0) << 1 | spread(open.0))
            }
            Self::Time => [orders.priority.min, orders.priority.max],
        }
    }
}

/// Puts a zero before each of a number's 32 bits.
fn spread(mut bits: u64) -> u64 {
    bits = (bits | bits << 16) & 0x0000_ffff_0000_ffff;
    bits = (bits | bits << 8) & 0x00ff_00ff_00ff_00ff;
    bits = (bits | bits << 4) & 0x0f0f_0f0f_0f0f_0f0f;
    bits = (bits | bits << 2) & 0x3333_3333_3333_3333;
    (bits | bits << 1) & 0x5555_5555_5555_5555
}
