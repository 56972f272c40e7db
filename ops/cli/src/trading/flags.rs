//! Flags made from the table of options, so that a new option needs no change here.

use clap::builder::ArgPredicate;
use clap::error::{Error, ErrorKind};
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use tamarack_scenario::options::{Field, Flag, Options, Row};

use super::words;

/// A message with the options that were given as flags.
pub struct Flags<M>(pub M);

impl<M: Options> clap::Args for Flags<M> {
    fn augment_args(command: Command) -> Command {
        let mut flags = Vec::from_iter(M::ROWS.iter().filter_map(|row| Some((row, row.flag?))));
        flags.sort_by_key(|(_, flag)| flag.rank);
        command.args(flags.into_iter().map(|(row, flag)| argument(row, flag)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

fn argument<M: Options>(row: &Row<M>, flag: Flag) -> Arg {
    let mut usage = flag.usage.trim_start_matches('-').split(' ');
    let argument = Arg::new(row.name).long(usage.next()).value_name(usage.next()).help(flag.help);
    let argument = match row.field {
        Field::Bool(_) => argument.action(ArgAction::SetTrue),
        Field::Shares(_) | Field::Size(_) => argument.value_parser(value_parser!(u64)),
        // A flag takes the schema's word for a value, where a scenario has a shorter one.
        Field::Choice(_, choices) => argument.value_parser(words::parser(choices.name)),
        _ => argument,
    };
    // What only the command line does with an option.
    match (M::MESSAGE, row.name) {
        (_, "time_in_force") => argument
            .visible_alias("tif")
            .ignore_case(true)
            // A date alone says what is meant.
            .default_value_if("expiry_date", ArgPredicate::IsPresent, "good-till-date"),
        (_, "peg_offset") => argument.allow_negative_numbers(true),
        ("ContingentTerms", _) => argument.required_if_eq("kind", "contingent"),
        _ => argument,
    }
}

impl<M: Options> clap::FromArgMatches for Flags<M> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let mut flags = Self(M::default());
        flags.update_from_arg_matches(matches).map(|()| flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        for row in M::ROWS.iter().filter(|row| row.flag.is_some()) {
            let Some(text) = matches.get_raw(row.name).and_then(Iterator::last) else { continue };
            match row.field {
                Field::Bool(field) => *field(&mut self.0) = matches.get_flag(row.name),
                Field::Choice(field, _) => {
                    *field(&mut self.0) = matches.get_one(row.name).copied().unwrap_or_default();
                }
                _ => (row.set(&mut self.0, &text.to_string_lossy()))
                    .map_err(|problem| Error::raw(ErrorKind::InvalidValue, problem))?,
            }
        }
        Ok(())
    }
}
