//! Checks a request's bytes against the schema before it is decoded, for two things that decoding
//! would hide.
//!
//! - **Long lists.** An empty item takes two bytes on the wire and hundreds in memory, so the size of
//!   a request bounds nothing. The lists are found in the schema, so a new one has a limit at once.
//! - **Unknown fields of an order.** Decoding drops them, and an order without one of its
//!   instructions is not the order that its broker sent.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use prost::{DecodeError, Message};
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, FileDescriptorSet};
use tamarack_proto::limits::BATCH_COMMANDS_MAX;
use tamarack_proto::v1::{TradeRequest, trade_request};

use crate::FieldError;

/// Of any list but a batch, in all of a request. Its own check may allow fewer.
const ITEMS_MAX: usize = 1 << 16;

/// These messages, and all within them, may have no unknown field. A cancel may: nothing stands in
/// the way of reducing risk.
const ORDERS: [&str; 3] =
    [".tamarack.v1.NewOrder", ".tamarack.v1.AmendOrder", ".tamarack.v1.Cross"];

type Methods = BTreeMap<String, Method>;

/// Every request has its lists counted, so that walk does not go into orders.
static METHODS: LazyLock<Methods> = LazyLock::new(|| read_schema(&[]));
static STRICT_METHODS: LazyLock<Methods> = LazyLock::new(|| read_schema(&ORDERS));

/// What the schema says of a method of the API.
pub struct Method {
    /// A call has any number of requests.
    pub takes_stream: bool,
    /// A call has any number of answers.
    pub gives_stream: bool,
    request: Field,
    /// The limit of each list that a request can hold.
    limits: Vec<usize>,
}

/// Why a request is refused.
#[derive(Debug)]
pub struct Malformed {
    /// The field at fault.
    pub error: FieldError,
    /// The number of its command, if that is in a session's batch.
    pub sequence: Option<u64>,
}

/// A field that is a list, is part of an order, or can hold either.
#[derive(Default)]
struct Field {
    tag: u32,
    path: String,
    /// Its index in the method's limits, if it is a list.
    list: Option<usize>,
    is_numbers: bool,
    is_order: bool,
    fields: Vec<Field>,
}

/// One pass over a request.
struct Walk<'a> {
    limits: &'a [usize],
    /// For the whole request, since a message that comes twice has its lists joined.
    counts: Vec<usize>,
    /// The first unknown field: its message, its tag, and which item of a list holds it.
    unknown: Option<(&'a Field, u32, Option<usize>)>,
}

/// The full names of the API's services.
pub fn services() -> BTreeSet<&'static str> {
    METHODS.keys().filter_map(|path| path.split('/').nth(1)).collect()
}

/// Refuses an encoded `SubmitRequest` whose order has an unknown field, or whose lists are too long.
pub fn check_submit(request: &[u8]) -> Result<(), Malformed> {
    STRICT_METHODS["/tamarack.v1.OrderEntryService/Submit"].check(request)
}

/// The same for a `TradeRequest`.
pub fn check_trade(request: &[u8]) -> Result<(), Malformed> {
    STRICT_METHODS["/tamarack.v1.OrderEntryService/Trade"].check(request)
}

impl Method {
    /// The method at a path such as `/tamarack.v1.OrderEntryService/Trade`.
    pub fn at(path: &str) -> Option<&'static Self> {
        METHODS.get(path)
    }

    /// Counts the lists of one encoded request.
    pub fn check(&self, request: &[u8]) -> Result<(), Malformed> {
        let mut walk =
            Walk { limits: &self.limits, counts: vec![0; self.limits.len()], unknown: None };
        walk.message(&self.request, request, None)
            .map_err(|error| Malformed { error, sequence: None })?;
        let Some((order, tag, position)) = walk.unknown else { return Ok(()) };

        let (mut path, mut sequence) = (order.path.clone(), None);
        // Only a batch lists orders. Its lists have passed, so it is safe to decode.
        if let Some(position) = position
            && let Ok(TradeRequest { kind: Some(trade_request::Kind::Batch(batch)) }) =
                TradeRequest::decode(request)
        {
            path = path.replacen("commands", &format!("commands[{position}]"), 1);
            sequence = Some(batch.first_sequence.saturating_add(position as u64));
        }
        let problem = format!(
            "field number {tag} is not one that this version knows; leave it out, or upgrade the exchange"
        );
        Err(Malformed { error: FieldError::new(&path, problem), sequence })
    }
}

impl<'a> Walk<'a> {
    fn message(
        &mut self,
        of: &'a Field,
        mut rest: &[u8],
        position: Option<usize>,
    ) -> Result<(), FieldError> {
        while !rest.is_empty() && !of.fields.is_empty() {
            let (tag, value) = next_field(&mut rest)
                .map_err(|error| FieldError::new("request", error.to_string()))?;
            let Some(field) = of.fields.iter().find(|field| field.tag == tag) else {
                if of.is_order {
                    self.unknown.get_or_insert((of, tag, position));
                }
                continue;
            };
            if let Some(value) = value.filter(|_| !field.fields.is_empty()) {
                self.message(field, value, position.or(field.list.map(|list| self.counts[list])))?;
            }
            if let Some(list) = field.list {
                // Numbers are packed, at a byte or more each.
                self.counts[list] += value.filter(|_| field.is_numbers).map_or(1, <[u8]>::len);
                if self.counts[list] > self.limits[list] {
                    let problem = format!("there are more than {}", self.limits[list]);
                    return Err(FieldError::new(&field.path, problem));
                }
            }
        }
        Ok(())
    }
}

/// Takes a field, and gives its tag and, if it has a length, its contents.
fn next_field<'a>(rest: &mut &'a [u8]) -> Result<(u32, Option<&'a [u8]>), DecodeError> {
    let (tag, wire_type) = decode_key(rest)?;
    let mut value = *rest;
    if wire_type == WireType::LengthDelimited {
        let length = decode_varint(&mut value)? as usize;
        if let Some(contents) = value.split_off(..length) {
            *rest = value;
            return Ok((tag, Some(contents)));
        }
    }
    skip_field(wire_type, tag, rest, DecodeContext::default()).map(|()| (tag, None))
}

fn read_schema(orders: &[&str]) -> Methods {
    let schema = FileDescriptorSet::decode(tamarack_proto::DESCRIPTORS);
    let mut files = schema.expect("the build wrote the schema").file;
    files.retain(|file| file.package() == "tamarack.v1");
    let messages = files.iter().flat_map(|file| &file.message_type);
    let messages = messages.map(|it| (format!(".tamarack.v1.{}", it.name()), it)).collect();
    let mut methods = BTreeMap::new();
    for service in files.iter().flat_map(|file| &file.service) {
        for method in &service.method {
            let (mut request, mut limits) = (Field::default(), Vec::new());
            request.add_fields(method.input_type(), &messages, orders, &mut limits);
            let path = format!("/tamarack.v1.{}/{}", service.name(), method.name());
            let (takes_stream, gives_stream) =
                (method.client_streaming(), method.server_streaming());
            methods.insert(path, Method { takes_stream, gives_stream, request, limits });
        }
    }
    methods
}

impl Field {
    fn add_fields(
        &mut self,
        type_name: &str,
        messages: &BTreeMap<String, &DescriptorProto>,
        orders: &[&str],
        limits: &mut Vec<usize>,
    ) {
        for declared in messages.get(type_name).into_iter().flat_map(|message| &message.field) {
            let path =
                format!("{}.{}", self.path, declared.name()).trim_start_matches('.').to_owned();
            let list = (declared.label() == Label::Repeated).then(|| {
                let is_batch = ["batch.commands", "quotes"].contains(&path.as_str());
                limits.push(if is_batch { BATCH_COMMANDS_MAX } else { ITEMS_MAX });
                limits.len() - 1
            });
            let mut field = Self {
                tag: declared.number() as u32,
                path,
                list,
                is_numbers: ![Type::Message, Type::String, Type::Bytes]
                    .contains(&declared.r#type()),
                is_order: self.is_order || orders.contains(&declared.type_name()),
                fields: Vec::new(),
            };
            field.add_fields(declared.type_name(), messages, orders, limits);
            if field.is_order || field.list.is_some() || !field.fields.is_empty() {
                self.fields.push(field);
            }
        }
    }
}
