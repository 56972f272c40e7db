//! Why a fill went to the order that it did, in words: who was passed over, and the queue that the
//! taker met.

use tamarack_engine::{Allocation, Choice, PassedOver, Queued};

use super::Text;
use crate::instructions;
use crate::table::{Table, row};
use crate::words::{self, counted};

const ROWS_MAX: usize = 20;
const PASSED_OVER_MAX: usize = 10;

/// One for each fill. They share a queue, so only the first shows it.
pub(super) fn texts(Allocation { nbbo, queue, fills }: &Allocation) -> impl Iterator<Item = Text> {
    fills.iter().enumerate().map(|(index, fill)| {
        let mut sentences = ahead_of(fill, queue);
        let queue = (index == 0).then(|| {
            sentences.push(format!("The NBBO was {}.", words::quote(*nbbo)));
            table(queue, &mut sentences)
        });
        Text { sentences, queue, ..Text::default() }
    })
}

/// The orders that were earlier than the chosen one, or had a better price.
fn ahead_of(fill: &Choice, queue: &[Queued]) -> Vec<String> {
    let chosen = &queue[fill.chosen];
    let is_earlier = |other: &Queued| other.image.priority < chosen.image.priority;
    let named = fill.passed_over.iter().take(PASSED_OVER_MAX).map(|&(position, reason)| {
        let other = &queue[position];
        let ahead = if is_earlier(other) { "was earlier" } else { "had a better price" };
        let (name, broker) = (other.image.order.client_id, other.image.order.broker);
        format!("{name} (broker {broker}) {ahead}, but {}.", why(reason, other))
    });
    let mut sentences: Vec<_> = named.collect();
    let unnamed = fill.passed_over.len() - sentences.len();
    sentences.extend((unnamed > 0).then(|| format!("{unnamed} more were passed over.")));
    // The queue is by price and time, so an earlier order that stands behind has a worse price.
    let worse = queue[fill.chosen..].iter().filter(|it| it.price.is_some() && is_earlier(it));
    let worse = Some(worse.count()).filter(|&count| count > 0);
    sentences
        .extend(worse.map(|it| format!("{} had a worse price.", counted(it, "earlier order"))));
    sentences
}

fn why(reason: Option<PassedOver>, order: &Queued) -> String {
    use PassedOver::*;
    let Some(reason) = reason else {
        return "no rule that this build can name passed it over".to_owned();
    };
    let price = words::or_dash(order.price);
    let text: &str = match reason {
        OtherBroker => "the taker's own broker comes first (CM-1)",
        NoBrokerPreference => "an anonymous or jitney order has no broker preference (CM-2)",
        NotLongLife => "it is not a Long Life order (CM-1)",
        NotPrivileged => "it had no MinQty, which ranks first in this edition",
        ReserveTier => "its slice was used up, and reserve comes after all displayed volume (CM-1)",
        DarkTier => "dark orders come after displayed volume and reserve (CM-1)",
        BypassedReserve => "a bypass order takes no reserve (CM-3)",
        BypassedDark => "a bypass order takes no dark volume (CM-3)",
        Uncrossing => "dark orders wake only once the opening has uncrossed the book (OP-4)",
        NotExecutable => "its peg could not trade at those quotes (DK-2 to DK-6)",
        TakerRestsDark => "a resting dark order takes only dark orders (DK-7)",
        LaterThanTaker => "a resting dark order takes only earlier ones (DK-7)",
        TakerSeeksDark => "the taker sought dark orders only (DK-9)",
        StillDisplayed => "volume was still displayed at its price (DK-8)",
        OutsideNbbo(nbbo) => {
            &format!("its price of {price} was outside the NBBO of {} (DK-8)", words::quote(nbbo))
        }
        NoImprovement(nbbo) => &format!(
            "its price of {price} did not improve enough on the NBBO of {} for a small taker (DK-8)",
            words::quote(nbbo)
        ),
        MinQuantity(least) => {
            &format!("its MinQty was {least}, and the taker had less than that to fill (DK-10)")
        }
        TakerTooSmall(least, stated) => &format!(
            "its minimum interaction size was {least}, and the taker's size {stated} (DK-11)"
        ),
        TooSmallForTaker(least, open) => &format!(
            "its {open} shares were under the taker's minimum interaction size of {least} (DK-11)"
        ),
        OddLotSize(size) => &format!("an odd lot fills whole, and its size was {size} (ODD-1)"),
        OddLotOutsideNbbo => "its price was outside the NBBO (ODD-3)",
        NotInterfering => {
            "it was not among the displayed orders that may interfere with this cross (CX-1, CX-2)"
        }
    };
    text.to_owned()
}

/// The queue down to the worst price that the taker paid, with what it took of each order.
fn table(queue: &[Queued], notes: &mut Vec<String>) -> Table {
    let worst = queue.iter().rfind(|it| !it.taken.is_zero()).map(|it| it.price);
    let reached = queue.iter().rposition(|it| Some(it.price) == worst).map_or(0, |last| last + 1);
    // An order that gave something is listed however far back it stood.
    let listed = (1..).zip(&queue[..reached]);
    let listed = listed.filter(|(place, it)| *place <= ROWS_MAX || !it.taken.is_zero());
    let rows = listed.map(|(place, Queued { image, price, taken })| {
        let (name, broker) = (image.order.client_id.as_str(), image.order.broker.as_str());
        let (price, hidden) = (price.map(|it| it.to_string()), image.open - image.shown);
        let instructions = instructions::of_open(image);
        row![place, price, name, broker, image.shown.0, hidden.0, taken.0, instructions]
    });
    let table = Table::new("place price order broker shown hidden taken instructions", rows);
    if table.rows.len() < reached {
        let left_out = counted(reached - table.rows.len(), "order");
        notes.push(format!("{left_out} far back that gave nothing are left out."));
    }
    table
}
