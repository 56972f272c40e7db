//! Counts the items of a request's lists before it is decoded. An empty item takes two bytes on the
//! wire and hundreds in memory, so the size of a request bounds nothing.
//!
//! The lists are found in the schema, so a new one has a limit from the start.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use prost::{DecodeError, Message};
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, FileDescriptorSet};
use tamarack_proto::limits::BATCH_COMMANDS_MAX;

use crate::services::Error;

/// Of any other list, in all of a request. Its own check may allow fewer.
const ITEMS_MAX: usize = 1 << 16;

static METHODS: LazyLock<BTreeMap<String, Method>> = LazyLock::new(read_schema);

/// What the schema says of a method.
pub(super) struct Method {
    pub takes_stream: bool,
    pub gives_stream: bool,
    fields: Vec<Field>,
    /// The path of each list that a request can hold, and its limit.
    lists: Vec<(String, usize)>,
}

/// A field that is a list, or that can hold one.
struct Field {
    tag: u32,
    list: Option<usize>,
    is_numbers: bool,
    fields: Vec<Field>,
}

enum Fault {
    Undecodable(DecodeError),
    TooLong(usize),
}

impl From<DecodeError> for Fault {
    fn from(error: DecodeError) -> Self {
        Self::Undecodable(error)
    }
}

/// The full names of the schema's services.
pub(super) fn services() -> BTreeSet<&'static str> {
    METHODS.keys().filter_map(|path| path.split('/').nth(1)).collect()
}

impl Method {
    pub fn at(path: &str) -> Option<&'static Self> {
        METHODS.get(path)
    }

    pub fn check(&self, request: &[u8]) -> Result<(), Error> {
        let mut allowed: Vec<_> = self.lists.iter().map(|&(_, max)| max).collect();
        count(&self.fields, request, &mut allowed).map_err(|fault| match fault {
            Fault::Undecodable(error) => Error::malformed("request", error.to_string()),
            Fault::TooLong(list) => {
                let (path, max) = &self.lists[list];
                Error::malformed(path, format!("there are more than {max}"))
            }
        })
    }
}

/// `allowed` is for the whole request, since a message that comes twice has its lists joined.
fn count(fields: &[Field], mut message: &[u8], allowed: &mut [usize]) -> Result<(), Fault> {
    while !fields.is_empty() && !message.is_empty() {
        let (tag, wire_type) = decode_key(&mut message)?;
        let mut value = message;
        skip_field(wire_type, tag, &mut message, DecodeContext::default())?;
        let Some(field) = fields.iter().find(|field| field.tag == tag) else { continue };
        let mut items = 1;
        if wire_type == WireType::LengthDelimited {
            let length = decode_varint(&mut value)? as usize;
            // Numbers are packed, at a byte or more each.
            items = if field.is_numbers { length } else { 1 };
            count(&field.fields, &value[..length], allowed)?;
        }
        if let Some(list) = field.list {
            allowed[list] = allowed[list].checked_sub(items).ok_or(Fault::TooLong(list))?;
        }
    }
    Ok(())
}

fn read_schema() -> BTreeMap<String, Method> {
    let schema = FileDescriptorSet::decode(tamarack_proto::DESCRIPTORS);
    let mut files = schema.expect("the build wrote the schema").file;
    files.retain(|file| file.package() == "tamarack.v1");
    let messages = files.iter().flat_map(|file| &file.message_type);
    let messages = messages.map(|it| (format!(".tamarack.v1.{}", it.name()), it)).collect();
    let mut methods = BTreeMap::new();
    for service in files.iter().flat_map(|file| &file.service) {
        for method in &service.method {
            let mut lists = Vec::new();
            let fields = fields_of(&messages, method.input_type(), "", &mut lists);
            let path = format!("/tamarack.v1.{}/{}", service.name(), method.name());
            let (takes_stream, gives_stream) =
                (method.client_streaming(), method.server_streaming());
            methods.insert(path, Method { takes_stream, gives_stream, fields, lists });
        }
    }
    methods
}

fn fields_of(
    messages: &BTreeMap<String, &DescriptorProto>,
    message: &str,
    prefix: &str,
    lists: &mut Vec<(String, usize)>,
) -> Vec<Field> {
    let declared = messages.get(message).into_iter().flat_map(|message| &message.field);
    let fields = declared.map(|field| {
        let path = format!("{prefix}{}", field.name());
        let fields = fields_of(messages, field.type_name(), &format!("{path}."), lists);
        let list = (field.label() == Label::Repeated).then(|| {
            let is_batch = ["batch.commands", "quotes"].contains(&path.as_str());
            lists.push((path, if is_batch { BATCH_COMMANDS_MAX } else { ITEMS_MAX }));
            lists.len() - 1
        });
        let is_numbers = ![Type::Message, Type::String, Type::Bytes].contains(&field.r#type());
        Field { tag: field.number() as u32, list, is_numbers, fields }
    });
    fields.filter(|field| field.list.is_some() || !field.fields.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    use tamarack_proto::v1::{
        Batch, Command, Listings, PublishQuotesRequest, StreamMarketDataRequest, SubmitRequest,
        TradeRequest, operator_command, trade_request,
    };

    use super::*;

    fn finding(method: &str, request: &[u8]) -> String {
        let method = Method::at(&format!("/tamarack.v1.{method}")).unwrap();
        method.check(request).map_or_else(|error| error.to_string(), |()| "fine".into())
    }

    fn batch(commands: Vec<Command>) -> Vec<u8> {
        let kind = trade_request::Kind::Batch(Batch { commands, ..Default::default() });
        TradeRequest { kind: Some(kind) }.encode_to_vec()
    }

    fn listing(count: usize) -> Command {
        operator_command::Kind::List(Listings { listings: vec![Default::default(); count] }).into()
    }

    #[test]
    fn a_list_is_counted_across_the_whole_request_however_it_is_split_up() {
        let trade = |request: Vec<u8>| finding("OrderEntryService/Trade", &request);
        let empties = |count| batch(vec![Command::default(); count]);
        assert_eq!(trade(empties(4_096)), "fine");
        assert_eq!(trade(empties(4_097)), "batch.commands: there are more than 4096");
        assert_eq!(trade(empties(1).repeat(4_097)), "batch.commands: there are more than 4096");
        assert_eq!(trade(batch(vec![listing(50_000)])), "fine");
        assert_eq!(
            trade(batch(vec![listing(1_000); 66])),
            "batch.commands.operator.list.listings: there are more than 65536"
        );
        assert!(trade(empties(2)[..3].to_vec()).starts_with("request: "));
    }

    #[test]
    fn every_kind_of_call_has_its_lists_counted() {
        let quotes = PublishQuotesRequest { quotes: vec![Default::default(); 4_097] };
        let symbols = vec![String::new(); ITEMS_MAX + 1];
        let symbols = StreamMarketDataRequest { symbols, ..Default::default() };
        let submit = SubmitRequest { command: Some(listing(ITEMS_MAX + 1)), ..Default::default() };
        for (method, request) in [
            ("QuoteFeedService/PublishQuotes", quotes.encode_to_vec()),
            ("FeedService/StreamMarketData", symbols.encode_to_vec()),
            ("OrderEntryService/Submit", submit.encode_to_vec()),
        ] {
            assert!(finding(method, &request).contains("there are more than"), "{method}");
        }
    }
}
