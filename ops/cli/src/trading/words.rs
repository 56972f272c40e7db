//! The API's enums as users write them. It works from the schema, so a new value needs no change
//! here.

use std::sync::LazyLock;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use prost_reflect::{DescriptorPool, EnumDescriptor};

use crate::output;

pub(super) static SCHEMA: LazyLock<DescriptorPool> =
    LazyLock::new(|| DescriptorPool::decode(tamarack_proto::DESCRIPTORS).unwrap_or_default());

/// What traders call the durations.
const ALIASES: [(&str, &str); 4] = [
    ("immediate-or-cancel", "ioc"),
    ("fill-or-kill", "fok"),
    ("good-till-cancelled", "gtc"),
    ("good-till-date", "gtd"),
];

/// Reads a flag as a value of the enum called `name`: `drop-copy` is `ACCESS_ROLE_DROP_COPY`.
pub fn parser(name: &str) -> impl TypedValueParser<Value = i32> {
    let mut choices = Vec::new();
    if let Some(of) = SCHEMA.get_enum_by_name(&format!("tamarack.v1.{name}")) {
        for number in of.values().map(|value| value.number()).filter(|&number| number != 0) {
            let word = word(&of, number).replace('_', "-");
            let alias = ALIASES.iter().find(|(long, _)| *long == word).map(|(_, short)| *short);
            // Parsers are built once, and clap keeps only static names.
            choices.push((PossibleValue::new(&*word.leak()).aliases(alias), number));
        }
    }
    PossibleValuesParser::new(choices.iter().map(|(word, _)| word.clone())).map(move |given| {
        choices.iter().find(|(word, _)| word.matches(&given, true)).map_or(0, |(_, number)| *number)
    })
}

pub(super) fn word(of: &EnumDescriptor, number: i32) -> String {
    // Every value shares its prefix with the enum's zero.
    let unset = of.default_value();
    let prefix = unset.name().trim_end_matches("UNSPECIFIED");
    of.get_value(number).map_or_else(|| number.to_string(), |it| output::word(it.name(), prefix))
}
