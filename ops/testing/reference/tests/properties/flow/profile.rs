//! Mixes of flow. An even mix of everything seldom lines up three rare things, so each seed leans
//! one way, and then drops or doubles features at random.

use tamarack_workload::Random;

/// How often each feature appears: in percent of orders, or for commands, beside 100 orders.
#[derive(Clone, Copy)]
pub struct Profile {
    pub dark: u32,
    /// In percent of dark orders.
    pub conditions: u32,
    pub iceberg: u32,
    pub long_life: u32,
    pub self_trade: u32,
    pub odd_lot: u32,
    pub stop: u32,
    pub immediate: u32,
    pub market: u32,
    pub on_close: u32,
    pub overnight: u32,
    pub flags: u32,
    pub mistakes: u32,
    pub amendments: u32,
    pub crosses: u32,
    pub away_quotes: u32,
    pub operator: u32,
    /// The mean number of steps after each instant of the day, from pre-open to the end.
    pub steps_in_stage: [u32; 7],
}

const EVERYTHING: Profile = Profile {
    dark: 25,
    conditions: 30,
    iceberg: 20,
    long_life: 20,
    self_trade: 25,
    odd_lot: 15,
    stop: 7,
    immediate: 12,
    market: 8,
    on_close: 8,
    overnight: 15,
    flags: 8,
    mistakes: 6,
    amendments: 30,
    crosses: 8,
    away_quotes: 15,
    operator: 5,
    steps_in_stage: [25, 100, 30, 10, 3, 20, 3],
};

const CONTINUOUS: Profile = Profile {
    on_close: 0,
    mistakes: 1,
    operator: 1,
    steps_in_stage: [2, 400, 30, 2, 2, 20, 2],
    ..EVERYTHING
};

const PROFILES: [Profile; 10] = [
    EVERYTHING,
    CONTINUOUS,
    Profile { dark: 70, conditions: 10, away_quotes: 40, ..CONTINUOUS },
    Profile { dark: 80, conditions: 60, iceberg: 5, ..CONTINUOUS },
    Profile { long_life: 60, self_trade: 50, amendments: 100, iceberg: 35, ..EVERYTHING },
    Profile { odd_lot: 55, dark: 5, flags: 20, stop: 15, ..EVERYTHING },
    Profile { crosses: 50, dark: 5, iceberg: 30, away_quotes: 4, ..CONTINUOUS },
    Profile {
        iceberg: 50,
        dark: 5,
        operator: 12,
        steps_in_stage: [30, 8, 2, 1, 1, 2, 1],
        ..EVERYTHING
    },
    Profile { on_close: 45, dark: 8, steps_in_stage: [10, 30, 25, 20, 2, 12, 1], ..EVERYTHING },
    Profile { overnight: 70, operator: 15, steps_in_stage: [8, 25, 5, 3, 1, 8, 3], ..EVERYTHING },
];

impl Profile {
    pub fn choose(random: &mut Random) -> Self {
        let mut p = random.pick(&PROFILES);
        for often in [
            &mut p.conditions,
            &mut p.iceberg,
            &mut p.long_life,
            &mut p.self_trade,
            &mut p.odd_lot,
            &mut p.stop,
            &mut p.immediate,
            &mut p.market,
            &mut p.flags,
            &mut p.mistakes,
            &mut p.away_quotes,
        ] {
            *often *= random.pick(&[0, 1, 1, 1, 2]);
        }
        p
    }
}
