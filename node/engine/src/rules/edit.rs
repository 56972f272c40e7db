//! The operations through which every order changes. Each keeps the indexes and the public book in
//! step.

use super::*;

/// One order, and all that a change to it touches. Its methods are inlined, so that the order is
/// looked up once and none of this is built in memory.
pub(super) struct Edit<'a> {
    pub order: OrderMut<'a>,
    pub book: &'a mut Book,
    brokers: &'a mut Brokers,
    held: &'a mut HeldRequests,
    output: Output<'a>,
}

impl Edit<'_> {
    /// Puts an unbooked order in `location`, at the back of its queue.
    #[inline(always)]
    pub fn put(&mut self, location: Location) {
        debug_assert_eq!(self.order.location, Location::Unbooked, "an order is booked twice");
        debug_assert!(!self.order.open().is_zero(), "a finished order is booked");
        self.order.location = location;
        let is_displayed = self.order.is_displayed();
        self.book.link(&mut self.order);
        if is_displayed {
            self.show_as_new();
        }
    }

    /// Puts an unbooked order in the visible book, showing this much.
    #[inline(always)]
    pub fn display(&mut self, shown: Quantity) {
        let size = self.order.size();
        self.order.set_size(Size { shown, ..size });
        self.put(Location::Visible);
    }

    /// Takes the order out of the book. It stays open.
    #[inline(always)]
    pub fn withdraw(&mut self) {
        // Read first, since unlinking forgets the level whose new total the public is told.
        let level = self.displayed_level();
        self.book.unlink(&mut self.order);
        self.order.location = Location::Unbooked;
        self.show(level, Quantity::ZERO);
    }

    /// Changes what is open of the order, which keeps its time priority. With nothing open, it is finished.
    #[inline(always)]
    pub fn resize(mut self, size: Size) {
        if size.open().is_zero() {
            return self.finish();
        }
        // A change of reserve alone must make no public event, or it would reveal an iceberg.
        let level = self.displayed_level().filter(|_| self.order.size().shown != size.shown);
        self.book.resize(&mut self.order, size);
        self.show(level, size.shown);
    }

    #[inline(always)]
    pub fn cancel_down_to(mut self, size: Size, reason: CancelReason) {
        let quantity = self.order.open() - size.open();
        if !quantity.is_zero() {
            self.output.emit(|| EventKind::Cancelled {
                order: self.brokers.order_ref(&self.order, self.book.status.symbol),
                quantity,
                open: size.open(),
                reason,
            });
            self.resize(size);
        }
    }

    /// Gives a displayed order the next public number, and tells the public.
    #[inline(always)]
    pub fn show_as_new(&mut self) {
        self.order.display_id = DisplayId(next_number(&mut self.book.status.last_display_id));
        self.show(self.order.handles.level, self.order.size().shown);
    }

    #[inline(always)]
    fn finish(mut self) {
        self.withdraw();
        self.brokers.forget(&mut self.order);
        // LL-5: a request that still waited would reach whichever order is given this slot next.
        if self.order.long_life {
            self.held.reject_all(self.book.id, self.order.slot(), self.output);
        }
        self.order.release();
    }

    fn displayed_level(&self) -> Option<Slot> {
        self.order.handles.level.filter(|_| self.order.is_displayed())
    }

    /// Tells the public what the order shows now, if it has a `level` to show it at.
    #[inline(always)]
    fn show(&mut self, level: Option<Slot>, quantity: Quantity) {
        if let Some(level) = level {
            self.output.emit(
                #[inline(always)]
                || {
                    let displayed = self.book.displayed(self.brokers, &self.order, level);
                    EventKind::Displayed(Displayed { quantity, ..displayed })
                },
            );
        }
    }
}

impl Book {
    /// How the public sees `order`, which is or has just been at `level`.
    #[inline(always)]
    pub(crate) fn displayed(&self, brokers: &Brokers, order: &Order, level: Slot) -> Displayed {
        Displayed {
            symbol: self.status.symbol,
            display_id: order.display_id,
            order: order.id,
            side: order.side,
            price: order.limit,
            quantity: order.size().shown,
            level_quantity: self.visible[order.side].level(level).shown,
            broker: (!order.anonymous).then(|| brokers[order.broker].name),
        }
    }
}

impl Matcher<'_> {
    pub(super) fn edit(&mut self, slot: Slot) -> Edit<'_> {
        let State { orders, brokers, held, now, .. } = self.state;
        let output = Output { now, events: self.events };
        Edit { order: orders.find(slot), book: self.book, brokers, held, output }
    }

    /// Gives an unbooked order a time priority later than all others.
    pub(super) fn renew_priority(&mut self, slot: Slot) {
        self.state.orders[slot].priority = next_number(&mut self.state.counters.priority);
    }

    /// Puts an unbooked order into the visible or dark book.
    pub(super) fn rest(&mut self, slot: Slot) {
        let Size { lots, shown, .. } = self.order(slot).size();
        let shown = match self.terms(slot).kind {
            Kind::Dark { .. } => return self.put(slot, Location::Dark),
            // ICE-1: only an empty slice is replaced.
            Kind::Iceberg { .. } if shown.is_zero() && !lots.is_zero() => self.take_slice(slot),
            Kind::Iceberg { .. } => shown,
            Kind::Plain | Kind::SeekDark { .. } => lots,
        };
        self.edit(slot).display(shown);
    }

    pub(super) fn put(&mut self, slot: Slot, location: Location) {
        self.edit(slot).put(location);
    }

    pub(super) fn withdraw(&mut self, slot: Slot) {
        self.edit(slot).withdraw();
    }

    pub(super) fn resize(&mut self, slot: Slot, size: Size) {
        self.edit(slot).resize(size);
    }

    /// Cancels all that is open of an order, if anything is.
    pub(super) fn cancel(&mut self, slot: Slot, reason: CancelReason) {
        self.edit(slot).cancel_down_to(Size::default(), reason);
    }

    pub(super) fn cancel_part(
        &mut self,
        slot: Slot,
        part: Part,
        by: Quantity,
        reason: CancelReason,
    ) {
        let size = self.order(slot).size().less(part, by);
        self.edit(slot).cancel_down_to(size, reason);
    }

    /// Gives an unbooked order a limit of the exchange's choosing.
    pub(super) fn reprice(&mut self, slot: Slot, limit: Price, reason: RepriceReason) {
        // The indexes find an order by its limit, so that cannot change while it is in one.
        debug_assert_eq!(self.order(slot).location, Location::Unbooked);
        self.state.orders[slot].set_limit(Limit::At(limit));
        self.emit(EventKind::Repriced { order: self.order_ref(slot), limit, reason });
    }
}
