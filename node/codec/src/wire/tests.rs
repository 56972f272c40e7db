//! The derived reader and writer against prost, on every message and on odd layouts of each.

use std::collections::BTreeMap;

use prost::Message as _;
use prost::encoding::{WireType, encode_varint};
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, FieldDescriptorProto, FileDescriptorSet};
use tamarack_workload::Random;

use super::*;

/// Writes random messages from their descriptors, with no help from the code under test.
struct Author {
    random: Random,
    messages: BTreeMap<String, DescriptorProto>,
    /// Fields may be unknown, repeated or out of order, and varints longer than they need be.
    is_odd: bool,
}

impl Author {
    fn new() -> Self {
        let files = FileDescriptorSet::decode(tamarack_proto::DESCRIPTORS).unwrap().file;
        let messages = files.into_iter().filter(|file| !file.package().contains("raft"));
        let messages = messages.flat_map(|file| file.message_type);
        Self {
            random: Random::new(1),
            messages: messages.map(|it| (it.name().to_owned(), it)).collect(),
            is_odd: false,
        }
    }

    fn below(&mut self, end: u64) -> u64 {
        self.random.between(0..end)
    }

    fn oddly(&mut self) -> bool {
        self.is_odd && self.random.one_in(16)
    }

    /// Of any width, and often at the edge of one.
    fn number(&mut self) -> u64 {
        let ones = u64::MAX >> self.below(64);
        [0, 1, ones, ones.wrapping_add(1), self.below(ones)][self.below(5) as usize]
    }

    fn varint(&mut self, number: u64, to: &mut Vec<u8>) {
        encode_varint(number, to);
        if number < 1 << 56 && self.oddly() {
            *to.last_mut().unwrap() |= 0x80;
            to.push(0);
        }
    }

    fn message(&mut self, name: &str) -> Vec<u8> {
        let mut fields = self.messages[name].field.clone();
        fields.sort_by_key(FieldDescriptorProto::number);
        if self.oddly() {
            let number = Some(1_000 + self.below(1 << 28) as i32);
            fields.push(FieldDescriptorProto {
                number,
                r#type: Some(Type::Uint64 as i32),
                ..Default::default()
            });
        }
        if self.oddly() {
            fields.reverse();
        }
        let mut bytes = Vec::new();
        // Only one field of a oneof counts, so a long oneof is filled sparsely.
        let choices = fields.iter().filter(|it| it.oneof_index.is_some() && !it.proto3_optional());
        let choices = choices.count() as u64;
        for field in &fields {
            let is_choice = field.oneof_index.is_some() && !field.proto3_optional();
            let copies = match field.label() {
                Label::Repeated => self.below(3),
                _ if is_choice => u64::from(self.below(choices) == 0),
                _ => self.below(2),
            };
            for _ in 0..copies * (1 + u64::from(self.oddly())) {
                self.field(field, &mut bytes);
            }
        }
        bytes
    }

    fn field(&mut self, field: &FieldDescriptorProto, to: &mut Vec<u8>) {
        let key = |wire_type: WireType| (field.number() as u64) << 3 | wire_type as u64;
        let number = self.number();
        let contents = match field.r#type() {
            Type::Message => self.message(field.type_name().rsplit('.').next().unwrap()),
            Type::String | Type::Bytes => {
                let length = [0, 1, 9, 127, 128, 20_000][self.below(51) as usize / 10];
                vec![b'a' + self.below(26) as u8; length]
            }
            Type::Fixed64 => {
                self.varint(key(WireType::SixtyFourBit), to);
                return to.extend(number.to_le_bytes());
            }
            _ if field.label() == Label::Repeated && !self.oddly() => {
                let mut packed = vec![1];
                self.varint(number, &mut packed);
                packed
            }
            _ => {
                self.varint(key(WireType::Varint), to);
                return self.varint(number, to);
            }
        };
        self.varint(key(WireType::LengthDelimited), to);
        self.varint(contents.len() as u64, to);
        to.extend(contents);
    }
}

/// `rewrite` reads a message and writes its fields again. It gives how many odd layouts were read,
/// and how many left to prost.
fn check<P>(author: &mut Author, name: &str, rewrite: fn(&[u8]) -> Option<Vec<u8>>) -> [u32; 2]
where
    P: prost::Message + Default + PartialEq + std::fmt::Debug,
{
    let mut counts = [0; 2];
    for round in 0..200 {
        author.is_odd = round % 2 == 1;
        let bytes = author.message(name);
        let by_prost = P::decode(&bytes[..]).unwrap();
        let canonical = by_prost.encode_to_vec();
        assert!(rewrite(&canonical) == Some(canonical), "{by_prost:?}");

        // Two messages end to end are one, with their nested messages merged.
        let merged = [bytes.clone(), author.message(name)].concat();
        for bytes in [bytes, merged] {
            let rewritten = rewrite(&bytes).map(|it| P::decode(&it[..]));
            counts[usize::from(rewritten.is_none())] += 1;
            assert!(rewritten.is_none_or(|it| it == P::decode(&bytes[..])), "{name}: {bytes:?}");
        }
    }
    counts
}

macro_rules! check_messages {
    ($(message $name:ident = $prost:ty { $($fields:tt)* })* $(oneof $oneof:ident $choices:tt)*) => {
        #[test]
        fn every_message_is_read_and_written_as_prost_does() {
            let author = &mut Author::new();
            let counts = [$(check::<$prost>(author, stringify!($name), |bytes| {
                Some(to_vec::<$name>($name(bytes).read()?))
            })),*];
            let [read, left] = [0, 1].map(|at| counts.iter().map(|it| it[at]).sum::<u32>());
            assert!(read > 10_000 && left > 10_000, "{read} were read and {left} left");
        }
    };
}
tamarack_proto::schema!(check_messages);

/// Tags on both sides of each length that a key can have, as the schema has none yet.
#[allow(dead_code)]
mod high_tags {
    use super::super::*;

    #[derive(Clone, PartialEq, prost::Message)]
    pub struct ByProst {
        #[prost(uint64, tag = 15)]
        a: u64,
        #[prost(uint64, tag = 31)]
        b: u64,
        #[prost(uint64, tag = 32)]
        c: u64,
        #[prost(bytes, tag = 2047)]
        d: Vec<u8>,
        #[prost(uint64, tag = 2048)]
        e: u64,
        #[prost(bytes, tag = 262144)]
        f: Vec<u8>,
        #[prost(uint64, tag = 536870911)]
        g: u64,
    }

    derive_messages! {
        message High = ByProst {
            a = 15: u64, of u64, explicit false;
            b = 31: u64, of u64, explicit false;
            c = 32: u64, of u64, explicit false;
            d = 2047: Text<'a>, of Text<'a>, explicit false;
            e = 2048: u64, of u64, explicit false;
            f = 262144: Text<'a>, of Text<'a>, explicit false;
            g = 536870911: u64, of u64, explicit false;
        }
    }

    #[test]
    fn a_tag_may_be_of_any_size() {
        let author = &mut super::Author::new();
        for _ in 0..500 {
            let [a, b, c, e, g] = [(); 5].map(|()| author.number());
            let [d, f] = [(); 2].map(|()| vec![7; author.below(200) as usize]);
            let expected = prost::Message::encode_to_vec(&ByProst { a, b, c, d, e, f, g });
            let read = High(&expected).read().unwrap();
            assert_eq!([read.a, read.b, read.c, read.e, read.g], [a, b, c, e, g]);
            assert_eq!(to_vec::<High>(read), expected);
        }
    }
}

#[test]
fn a_varint_of_more_than_64_bits_is_not_read() {
    let with_last = |last: &[u8]| [&[1 << 3][..], &[0xff; 9], last].concat();
    for (last, is_read) in [(&[1][..], true), (&[2], false), (&[0x81, 0], false), (&[], false)] {
        let bytes = with_last(last);
        assert_eq!(tamarack_proto::v1::Batch::decode(&bytes[..]).is_ok(), is_read);
        assert_eq!(Batch(&bytes).read().is_some(), is_read);
    }
}

#[test]
fn the_short_way_writes_the_same_or_nothing() {
    for length in 900..1_200 {
        let message = fields::OddLotQuote { symbol: "s".repeat(length), quote: Quote::bid("1") };
        let (mut buffer, expected) = (Buffer::with_room(2_000), to_vec(&message));
        let is_written = buffer.write_short(&message);
        assert_eq!(is_written, expected.len() < 1_024);
        assert_eq!(buffer.bytes(), if is_written { &expected[..] } else { &[] });
    }
}

#[test]
fn a_message_is_the_same_wherever_the_room_runs_out() {
    let price = tamarack_engine::Price(10_005_000);
    let symbol: tamarack_engine::Symbol = "XYZ".parse().unwrap();
    let level = fields::PriceLevel { symbol, side: 1, price, quantity: u64::MAX };
    let response = GetBookResponse::levels(vec![&level; 5]);
    let nested = InspectResponse::statistics(Statistics::listing(Listing::symbol("s".repeat(200))));
    let expected = [to_vec(&response), to_vec(&nested)].concat();
    for room in 0..500 {
        let mut buffer = Buffer::with_room(room);
        buffer.write(&response);
        buffer.write(&nested);
        assert_eq!(buffer.bytes(), expected, "{room}");
    }
}
