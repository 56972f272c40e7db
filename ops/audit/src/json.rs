//! Any event as JSON, by way of the schema, so that a new kind or field needs no code here.

use std::sync::LazyLock;

use prost::Message;
use prost_reflect::{DescriptorPool, DynamicMessage, FieldDescriptor, MessageDescriptor};
use serde_json::{Map, Value};
use tamarack_proto::v1::Event;

static EVENT: LazyLock<Option<MessageDescriptor>> = LazyLock::new(|| {
    DescriptorPool::decode(tamarack_proto::DESCRIPTORS)
        .ok()?
        .get_message_by_name("tamarack.v1.Event")
});

/// The fields that are set, under their names in the schema.
pub(crate) fn event(event: &Event) -> Value {
    let decode = |schema| DynamicMessage::decode(schema, &event.encode_to_vec()[..]).ok();
    EVENT.clone().and_then(decode).map_or(Value::Null, |event| message(&event))
}

/// An event's kind, such as `trade`, and the fields of that kind.
pub(crate) fn kind_and_details(whole: &Event) -> (String, Value) {
    let Value::Object(fields) = event(whole) else { return Default::default() };
    // The kind is the only one of an event's fields that is a message.
    fields.into_iter().find(|(_, value)| value.is_object()).unwrap_or_default()
}

fn message(message: &DynamicMessage) -> Value {
    let fields = message.fields().map(|(field, set)| (field.name().to_owned(), value(&field, set)));
    fields.collect::<Map<_, _>>().into()
}

fn value(field: &FieldDescriptor, set: &prost_reflect::Value) -> Value {
    use prost_reflect::Value::*;
    match set {
        Bool(flag) => (*flag).into(),
        I32(number) => (*number).into(),
        U32(number) => (*number).into(),
        U64(number) => (*number).into(),
        // Times in nanoseconds are too large for the numbers of many JSON readers.
        I64(number) => number.to_string().into(),
        String(text) => text.as_str().into(),
        Bytes(bytes) => {
            bytes.iter().map(|byte| format!("{byte:02x}")).collect::<std::string::String>().into()
        }
        EnumNumber(number) => enum_word(field, *number).map_or((*number).into(), Value::from),
        Message(nested) => message(nested),
        List(all) => all.iter().map(|one| value(field, one)).collect(),
        F32(_) | F64(_) | Map(_) => Value::Null,
    }
}

/// `TIER_ODD_LOT` is `odd_lot`. Every enum's zero is named for its prefix.
fn enum_word(field: &FieldDescriptor, number: i32) -> Option<String> {
    let kind = field.kind();
    let (zero, named) = (kind.as_enum()?.get_value(0)?, kind.as_enum()?.get_value(number)?);
    Some(named.name().strip_prefix(zero.name().strip_suffix("UNSPECIFIED")?)?.to_lowercase())
}
