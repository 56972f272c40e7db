//! The special session, in which every limit that reaches the close ranks as if at it.

use tamarack_engine::*;

use crate::harness::*;

/// For each side, rests n orders at prices better than the close, and takes them one at a time.
#[track_caller]
fn assert_taking_scales(shares: usize, brokers: fn(usize) -> [Broker; 2]) {
    for side in [Side::Buy, Side::Sell] {
        assert_scales(200, |market, n| {
            market.advance(market.day.open);
            for number in 0..n {
                let resting = order(side, shares, (number * 7 % n) as i64);
                market.enter(NewOrder { broker: brokers(number)[0], ..resting });
            }
            market.advance(market.day.special_session);
            for number in (0..n).rev() {
                let taker = order(side.opposite(), shares, 0);
                market.enter(NewOrder { broker: brokers(number)[1], ..taker });
                assert_eq!(market.trades(), 1);
            }
        });
    }
}

#[test]
fn board_lots_at_many_levels() {
    assert_taking_scales(100, |_| [broker(0), broker(0)]);
    assert_taking_scales(100, |_| [broker(0), broker(1)]);
    assert_taking_scales(100, |number| [broker(number); 2]);
}

#[test]
fn odd_lots_with_no_market_maker() {
    assert_taking_scales(30, |_| [broker(0); 2]);
}

#[test]
fn icebergs_that_refill_at_many_levels() {
    assert_scales(200, |market, n| {
        market.advance(market.day.open);
        for level in 0..n as i64 {
            market.enter(NewOrder { display: Some(Quantity(100)), ..order(Side::Buy, 500, level) });
        }
        market.advance(market.day.special_session);
        for _ in 0..2 * n {
            market.enter(order(Side::Sell, 100, 0));
            assert_eq!(market.trades(), 1);
        }
    });
}
