//! Listings, quotes and the kill switch.

use tamarack_codec::{decode, quoted};
use tamarack_proto::v1::operator_command::Kind as Operator;
use tamarack_proto::v1::{AwayQuote, KillSwitch, Listing, Listings, OddLotQuote, Quote};

use super::orders::broker;
use super::words::Words;
use super::{Action, Parser, send};
use crate::options::values::Parsed;

impl Parser {
    pub(super) fn list(&mut self, words: &mut Words) -> Parsed<Action> {
        let listings = listings(words)?;
        let listing = &listings.listings[0];
        if listing.previous_close.is_empty() {
            let symbol = quoted(&listing.symbol);
            return Err(format!("{symbol} needs its previous close, as in close=10.00"));
        }
        self.last_listed = Some(listing.symbol.clone());
        send(Operator::List(listings))
    }

    pub(super) fn away(&mut self, words: &mut Words) -> Parsed<Action> {
        let Quote { bid, offer } = quote(words.argument("bid")?, words)?;
        send(AwayQuote { symbol: self.symbol(words)?, bid, offer })
    }

    pub(super) fn odd_lot_quote(&mut self, words: &mut Words) -> Parsed<Action> {
        let first = words.argument("bid")?;
        let quote =
            if first.eq_ignore_ascii_case("usual") { None } else { Some(quote(first, words)?) };
        send(Operator::SetOddLotQuote(OddLotQuote { symbol: self.symbol(words)?, quote }))
    }

    pub(super) fn show(&self, words: &mut Words, book: bool) -> Parsed<Action> {
        let symbol = self.named_symbol(words)?;
        decode::symbol(&symbol).map_err(|error| error.to_string())?;
        Ok(Action::Show { symbol, book })
    }
}

pub(super) fn kill_switch(words: &mut Words, engaged: bool) -> Parsed<Action> {
    send(Operator::KillSwitch(KillSwitch { broker: broker(words)?, engaged }))
}

pub(super) fn listings(words: &mut Words) -> Parsed<Listings> {
    let mut listing = Listing { symbol: words.argument("symbol")?.into(), ..Default::default() };
    words.options(&mut listing)?;
    // It may be `none`, which like any word may be in either case.
    listing.tick_limit.make_ascii_lowercase();
    Ok(Listings { listings: vec![listing] })
}

fn quote(bid: &str, words: &mut Words) -> Parsed<Quote> {
    let price = |text: &str| if text == "-" { String::new() } else { text.into() };
    Ok(Quote { bid: price(bid), offer: price(words.argument("offer")?) })
}
