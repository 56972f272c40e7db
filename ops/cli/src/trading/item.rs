//! A feed's items as users read them. It works from the schema, so a new field needs no change here.

use std::borrow::Cow;
use std::io;

use prost::Message;
use prost_reflect::{DynamicMessage, FieldDescriptor, Kind, ReflectMessage, Value as Field};
use serde_json::{Map, Value};
use tamarack_engine::Timestamp;

use super::words::{SCHEMA, word};
use crate::output;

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
    // A quantity of zero is printed too: it says that an order or a level is gone.
    let is_wanted = |it: &FieldDescriptor| message.has_field(it) || it.name().ends_with("quantity");
    for (field, value) in shown(message).filter(|(field, _)| is_wanted(field)) {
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
        Field::Bytes(bytes) => output::hex(bytes).into(),
        Field::EnumNumber(number) => kind.as_enum().map(|of| word(of, *number)).into(),
        Field::Message(message) => object(message),
        Field::List(values) => values.iter().map(|value| json(kind, value)).collect(),
        // The API has none of these.
        Field::F32(_) | Field::F64(_) | Field::Map(_) => Value::Null,
    }
}
