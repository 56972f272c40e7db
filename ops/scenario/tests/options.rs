//! The table of options against the schema, so that neither can gain something that the other lacks.

use std::collections::BTreeSet;

use prost_reflect::{DescriptorPool, Kind};
use tamarack_proto::v1::{ContingentTerms, Cross, Listing, NewOrder, Parameters, Rules};
use tamarack_scenario::options::{Field, Options};

/// `others` are the fields that are no options: arguments, and messages with syntax of their own.
fn assert_matches_schema<M: Options>(others: &str) {
    let schema = DescriptorPool::decode(tamarack_proto::DESCRIPTORS).unwrap();
    let message = schema.get_message_by_name(&format!("tamarack.v1.{}", M::MESSAGE)).unwrap();
    let rows = M::ROWS.iter().map(|row| row.name);
    let known: Vec<_> = others.split_whitespace().chain(rows).collect();
    for field in message.fields() {
        let count = known.iter().filter(|&&name| name == field.name()).count();
        assert_eq!(count, 1, "{} needs one row in options/table.rs", field.full_name());
    }
    let words: BTreeSet<_> = M::ROWS.iter().map(|row| row.word).collect();
    assert_eq!(words.len(), M::ROWS.len(), "two options of {} have one word", M::MESSAGE);

    for row in M::ROWS {
        assert_eq!(row.written(&mut M::default()), None);
        let values = match row.field {
            Field::Bool(_) => vec![""],
            Field::Duration(_) => vec!["5ns"],
            Field::Bands(_) => vec!["0:1,2:3"],
            Field::Choice(_, choices) => {
                let kind = message.get_field_by_name(row.name).unwrap().kind();
                let Kind::Enum(of) = kind else { panic!("{} is no enum", row.name) };
                let numbers = BTreeSet::from_iter(of.values().skip(1).map(|it| it.number()));
                let spelled = BTreeSet::from_iter(choices.words.iter().map(|it| it.1));
                assert_eq!((of.name(), numbers), (choices.name, spelled), "a value has no word");
                choices.words.iter().filter_map(|it| choices.word(it.1)).collect()
            }
            _ => vec!["7"],
        };
        for value in values {
            let mut set = M::default();
            row.set(&mut set, value).unwrap();
            let expected = format!("{}={value}", row.word);
            assert_eq!(row.written(&mut set).unwrap(), expected.trim_end_matches('='));
        }
    }
}

#[test]
fn every_field_of_an_order_has_a_row_with_a_flag() {
    assert_matches_schema::<NewOrder>("broker client_order_id symbol side quantity price market");
    for row in NewOrder::ROWS {
        let usage = row.flag.unwrap_or_else(|| panic!("{} has no flag", row.name)).usage;
        assert_eq!(usage.contains(' '), !matches!(row.field, Field::Bool(_)), "{usage}");
    }
}

#[test]
fn every_field_of_a_cross_a_listing_and_the_rules_has_a_row() {
    assert_matches_schema::<Cross>("broker client_order_id symbol quantity price contingent vwap");
    assert_matches_schema::<ContingentTerms>("");
    assert_matches_schema::<Listing>("symbol");
    assert_matches_schema::<Rules>("parameters");
    assert_matches_schema::<Parameters>("");
}
