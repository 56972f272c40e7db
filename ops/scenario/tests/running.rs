//! What the runner prints, and when it waits.

mod common;

use common::{Watched, output, output_on};
use tamarack_scenario::{LocalExchange, RunError, Scenario, run};
use tamarack_workload::Random;

/// The two that start any run, one after its listing, and one at its end.
const DRAINS_MIN: usize = 4;

#[test]
fn each_line_has_its_time_its_kind_and_its_fields() {
    let text = "symbol XYZ close=10
        at 10:00
        buy b1 300 10 broker=A
        sell s1 100 market
        amend b1 qty=200
        sell s2 100 10.005
        book
        cancel b1
        stats";
    let expected = "\
07:00:00.000000000 listed XYZ close=10.00
07:00:00.000000000 phase XYZ pre_open
09:30:00.000000000 phase XYZ continuous
10:00:00.000000000 accepted b1 buy XYZ 300@10.00
10:00:00.000000000 accepted s1 sell XYZ 100@market
10:00:00.000000000 repriced s1 9.50 reason=tick_limit
10:00:00.000000000 trade XYZ 100@10.00 buy=b1 sell=s1
10:00:00.000000000 amended b1 qty=200 price=10.00 priority=kept
10:00:00.000000000 rejected s2 reason=price_off_tick
10:00:00.000000000 book XYZ
10:00:00.000000000 order b1 buy 100@10.00 shown=100
10:00:00.000000000 cancelled b1 qty=100 reason=requested
10:00:00.000000000 stats XYZ last=10.00 close=- high=10.00 low=10.00 volume=100 lot=100
";
    assert_eq!(output(text), expected);
}

#[test]
fn the_output_does_not_depend_on_when_answers_arrive() {
    let mut random = Random::new(1);
    let mut text = String::from("symbol XYZ close=10.00 long-life\nat 10:00\n");
    for _ in 0..3_000 {
        let (id, price) = (random.between(0..=150), random.between(0..=4));
        let broker = if id < 5 { random.pick(&["A", "B", "C"]) } else { "A" };
        let flag = random.pick(&["", "long-life", "tif=ioc", "stp=decrement key=K"]);
        text += &match random.between(0..=99) {
            0..50 => format!(
                "{} o{id} 300 10.0{price} broker={broker} {flag}\n",
                random.pick(&["buy", "sell"])
            ),
            50..65 => format!("cancel o{id}\n"),
            65..75 => format!("amend o{id} price=10.0{price}\n"),
            75..80 => format!("away {price} 11\n"),
            80..99 => "wait 300ms\n".into(),
            _ => format!("{}\n", random.pick(&["book", "resume", "stats NOPE"])),
        };
    }
    let prompt = output(&text);
    assert!(prompt.contains("refused away") && prompt.contains("refused resume"));
    for seed in 0..3 {
        assert!(Watched::run(seed, &text).1 == prompt, "seed {seed}");
    }
}

#[test]
fn orders_quotes_and_clock_moves_are_pipelined() {
    let round =
        "buy b1 100 10.00 broker=A\naway 9.99 10.05\namend b1 qty=200\nwait 1s\ncancel b1\n";
    let (exchange, _) = Watched::run(0, &format!("symbol XYZ close=10\n{}", round.repeat(200)));
    assert_eq!((exchange.commands.len(), exchange.drains), (3 + 1_000, DRAINS_MIN));
}

#[test]
fn an_id_that_two_brokers_have_used_is_waited_for_only_until_one_is_left() {
    let text = "symbol XYZ close=10\nbuy x 100 9 broker=A\ncancel x\nbuy x 100 9 broker=B\n\
                amend x qty=200\namend x qty=300\ncancel x";
    let (exchange, output) = Watched::run(0, text);
    assert_eq!(exchange.drains, DRAINS_MIN + 1);
    assert!(output.ends_with("cancelled x qty=300 reason=requested\n"), "{output}");
}

#[test]
fn a_jump_of_years_runs_every_day_between() {
    let output = output("wait 300d\nwait 300d\nat 2030-01-07 08:00");
    assert_eq!(output.matches("started").count(), 209 * 5);
    assert!(output.ends_with("07:00:00.000000000 day 2030-01-07 started\n"));
}

#[test]
fn the_seed_fixes_the_draws() {
    let slices = |seed: u64| {
        let orders = (0..10).map(|n| format!("buy b{n} 9000 9 display=700 range=500\n"));
        output(&format!("rules seed={seed}\nsymbol XYZ close=10\n{}", orders.collect::<String>()))
    };
    assert_eq!(slices(7), slices(7));
    assert_ne!(slices(7), slices(8));
}

#[test]
fn an_exchange_that_is_not_fresh_is_left_alone() {
    let mut exchange = LocalExchange::new();
    output_on(&mut exchange, "symbol XYZ close=10");
    let mut output = Vec::new();
    let error =
        run(&Scenario::parse(b"delist XYZ").unwrap(), &mut exchange, &mut output).unwrap_err();
    assert!(
        matches!(&error, RunError::Refused(advice) if advice.contains("empty folder")),
        "{error}"
    );
    assert!(output.is_empty());
}
