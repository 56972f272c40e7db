//! The API's enums and messages as users write and read them. It works from the schema, so a new
//! field or value needs no change here.

use std::borrow::Cow;
use std::io;
use std::sync::LazyLock;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use prost::Message;
use prost_reflect::{
    DescriptorPool, DynamicMessage, EnumDescriptor, FieldDescriptor, Kind, ReflectMessage,
    Value as Field,
};
use serde_json::{Map, Value};
use tamarack_engine::Timestamp;

use crate::output;

static SCHEMA: LazyLock<DescriptorPool> =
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
    let choices = SCHEMA.get_enum_by_name(&format!("tamarack.v1.{name}")).map(|of| choices(&of));
    let choices = choices.unwrap_or_default();
    PossibleValuesParser::new(choices.iter().map(|(word, _)| word.clone())).map(move |given| {
        choices.iter().find(|(word, _)| word.matches(&given, true)).map_or(0, |(_, number)| *number)
    })
}

fn choices(of: &EnumDescriptor) -> Vec<(PossibleValue, i32)> {
    let choice = |number| {
        let word = word(of, number).replace('_', "-");
        let alias = ALIASES.iter().find(|(long, _)| *long == word).map(|(_, short)| *short);
        // Parsers are built once, and clap keeps only static names.
        (PossibleValue::new(&*word.leak()).aliases(alias), number)
    };
    of.values().map(|value| value.number()).filter(|&number| number != 0).map(choice).collect()
}

fn word(of: &EnumDescriptor, number: i32) -> String {
    let unset = of.default_value();
    let prefix = unset.name().trim_end_matches("UNSPECIFIED");
    of.get_value(number).map_or_else(|| number.to_string(), |it| output::word(it.name(), prefix))
}

/// An empty string is an absent value.
pub fn text(text: &str) -> Value {
    if text.is_empty() { Value::Null } else { text.into() }
}

/// An item of a feed: a report, a market update or an event.
pub struct Item(DynamicMessage);

impl Item {
    /// `name` is the message's name in the schema.
    pub fn new(name: &str, message: &impl Message) -> io::Result<Self> {
        let of = SCHEMA.get_message_by_name(&format!("tamarack.v1.{name}"));
        let of = of.ok_or_else(|| io::Error::other(format!("the schema has no {name}")))?;
        Ok(Self(DynamicMessage::decode(of, &message.encode_to_vec()[..])?))
    }

    /// Its fields under their names in the schema. Numbers and flags are always there.
    pub fn json(&self) -> Value {
        object(&self.0)
    }

    /// Its sequence, time and kind, then what is set of the kind's fields.
    pub fn line(&self) -> String {
        let field = |name| self.0.get_field_by_name(name);
        let sequence = field("sequence").and_then(|it| it.as_u64()).unwrap_or_default();
        let time = Timestamp(field("time_ns").and_then(|it| it.as_i64()).unwrap_or_default());
        let mut line = format!("{sequence} {}", tamarack_calendar::format_time(time));
        for (kind, value) in self.0.fields() {
            if let Field::Message(message) = value {
                line += &format!(" {}", kind.name());
                append_fields(&mut line, "", message);
            }
        }
        line
    }
}

fn append_fields(line: &mut String, path: &str, message: &DynamicMessage) {
    for (field, value) in shown(message).filter(|(field, _)| is_worth_a_word(message, field)) {
        let name = field.name();
        match &*value {
            Field::Message(inner) if name == "order" => append_fields(line, path, inner),
            Field::Message(inner) => append_fields(line, &format!("{path}{name}."), inner),
            other => {
                let cell = output::cell(&json(&field.kind(), other));
                let quote = if cell.contains(' ') { "\"" } else { "" };
                *line += &format!(" {path}{name}={quote}{cell}{quote}");
            }
        }
    }
}

/// A quantity of zero says that an order or a level is gone.
fn is_worth_a_word(message: &DynamicMessage, field: &FieldDescriptor) -> bool {
    message.has_field(field) || field.name().ends_with("quantity")
}

fn shown(message: &DynamicMessage) -> impl Iterator<Item = (FieldDescriptor, Cow<'_, Field>)> {
    let fields: Vec<_> = message.descriptor().fields().collect();
    fields.into_iter().filter_map(|field| {
        let always = !field.supports_presence()
            && matches!(field.kind(), Kind::Bool | Kind::Uint64 | Kind::Int64);
        let value = (always || message.has_field(&field)).then(|| message.get_field(&field))?;
        Some((field, value))
    })
}

fn object(message: &DynamicMessage) -> Value {
    let members =
        shown(message).map(|(field, value)| (field.name().to_owned(), json(&field.kind(), &value)));
    members.collect::<Map<_, _>>().into()
}

fn json(kind: &Kind, value: &Field) -> Value {
    match value {
        Field::Bool(flag) => (*flag).into(),
        Field::I32(number) => (*number).into(),
        Field::I64(number) => (*number).into(),
        Field::U32(number) => (*number).into(),
        Field::U64(number) => (*number).into(),
        Field::String(text) => text.as_str().into(),
        Field::Bytes(bytes) => {
            bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into()
        }
        Field::EnumNumber(number) => kind.as_enum().map(|of| word(of, *number)).into(),
        Field::Message(message) => object(message),
        Field::List(values) => values.iter().map(|value| json(kind, value)).collect(),
        // The API has none of these.
        Field::F32(_) | Field::F64(_) | Field::Map(_) => Value::Null,
    }
}
