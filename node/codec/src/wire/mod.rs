//! Protobuf without copies: a borrowing reader and a writer for each message, derived from the schema.
//!
//! A message such as `NewOrder` has two types. [`NewOrder`] is its bytes, and reading those gives a
//! [`fields::NewOrder`] that borrows from them. That struct is generic in every field, so to write one
//! you fill it with whatever can be [`Put`] there: a price or a name goes in as it is, with no string
//! in between.
//!
//! The writer gives exactly prost's bytes. The reader takes the *canonical* layout, which prost and
//! Google's libraries write: known fields only, each once, in the order of their tags. Any other layout
//! is decoded and encoded by prost, and then read here, so protobuf's rules for merging exist once.

mod reader;
mod writer;

use std::marker::PhantomData;

use self::reader::{Reader, Take};
pub(crate) use self::writer::put;
pub use self::writer::{Absent, Buffer, Key, Put, Varint, Writer};

/// A `string` or `bytes` field. Whoever uses a string checks what it holds, UTF-8 included.
pub type Text<'a> = &'a [u8];

/// A `fixed64` field.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fixed(pub u64);

/// A `sint64` field.
#[derive(Clone, Copy, Debug, Default)]
pub struct Zigzag(pub i64);

/// A repeated number or enum.
#[derive(Clone, Debug, Default)]
pub struct Packed(pub Vec<u64>);

/// An encoded message.
pub trait Message {
    /// Its fields, with nested messages left encoded.
    type Fields;
    /// The type that prost has for it.
    type Prost: prost::Message + Default;

    /// `None` unless its layout is canonical.
    fn read(self) -> Option<Self::Fields>;
}

/// Encodes a message.
pub fn to_vec<M: Message>(message: impl Put<M>) -> Vec<u8> {
    let mut buffer = Buffer::with_room(256);
    buffer.write(&message);
    buffer.into_vec()
}

/// A message as prost's type, by way of its bytes.
pub fn to_prost<M: Message>(message: impl Put<M>) -> M::Prost {
    let decoded = <M::Prost as prost::Message>::decode(&to_vec(message)[..]);
    debug_assert_eq!(decoded.as_ref().err(), None, "prost must be able to read what is written");
    decoded.unwrap_or_default()
}

/// A message or a oneof of type `M` in which one field, of type `K`, is set.
pub struct Only<M, K, T, const TAG: u32, const EXPLICIT: bool>(T, PhantomData<(M, K)>);

impl<M, K, T: Put<K>, const TAG: u32, const EXPLICIT: bool> Put<M>
    for Only<M, K, T, TAG, EXPLICIT>
{
    #[inline(always)]
    fn put(&self, w: &mut Writer, key: Key) {
        let start = w.open(key);
        self.0.put(w, Key::new(TAG, EXPLICIT));
        w.close(key, start);
    }
}

/// Makes the types of the messages that [`tamarack_proto::schema`] lists.
macro_rules! derive_messages {
    (
        $(message $name:ident = $prost:ty {
            $($field:ident = $tag:literal: $type:ty, of $kind:ty, explicit $explicit:literal;)*
        })*
        $(oneof $oneof:ident {
            $($variant:ident $choice:ident = $choice_tag:literal: $choice_kind:ty;)*
        })*
    ) => {
        /// Each message's fields. A field's name stands for its type too.
        #[allow(missing_docs, non_camel_case_types)]
        pub mod fields {
            $(pub struct $name<$($field),*> { $(pub $field: $field),* })*
        }

        $(
            #[doc = concat!("An encoded `", stringify!($name), "`.")]
            #[derive(Clone, Copy, Default)]
            pub struct $name<'a>(pub &'a [u8]);

            #[allow(clippy::self_named_constructors)]
            impl<'a> $name<'a> {$(
                /// The message with only this field. Messages that are joined end to end are one.
                pub fn $field<T: Put<$kind>>(value: T) -> Only<Self, $kind, T, $tag, $explicit> {
                    Only(value, PhantomData)
                }
            )*}

            impl<'a> Message for $name<'a> {
                type Fields = fields::$name<$($type),*>;
                type Prost = $prost;

                #[inline(always)]
                #[allow(unused_mut, unused_labels)]
                fn read(self) -> Option<Self::Fields> {
                    let r = &mut Reader(self.0);
                    let mut read: Self::Fields = fields::$name { $($field: Default::default()),* };
                    // Most messages end long before their last field.
                    'fields: {$(
                        if r.0.is_empty() {
                            break 'fields;
                        }
                        if let Some(value) = Take::take(r, $tag) {
                            read.$field = value;
                        }
                    )*}
                    r.0.is_empty().then_some(read)
                }
            }

            impl<'a> Take<'a> for $name<'a> {
                #[inline(always)]
                fn take(r: &mut Reader<'a>, tag: u32) -> Option<Self> {
                    Text::take(r, tag).map(Self)
                }
            }

            impl<'a> Put<$name<'a>> for $name<'_> {
                #[inline(always)]
                fn put(&self, w: &mut Writer, key: Key) {
                    w.bytes(key, self.0);
                }
            }

            #[allow(non_camel_case_types)]
            impl<'a, $($field: Put<$kind>),*> Put<$name<'a>> for fields::$name<$($field),*> {
                #[inline(always)]
                fn put(&self, w: &mut Writer, key: Key) {
                    let start = w.open(key);
                    $(self.$field.put(w, Key::new($tag, $explicit));)*
                    w.close(key, start);
                }
            }
        )*

        $(
            /// The field of a oneof that is set.
            #[allow(missing_docs)]
            #[derive(Clone, Copy)]
            pub enum $oneof<'a> { $($variant($choice_kind)),* }

            impl<'a> $oneof<'a> {$(
                /// The oneof with this field set, to write.
                pub fn $choice<T: Put<$choice_kind>>(value: T) -> Only<Self, $choice_kind, T, $choice_tag, true> {
                    Only(value, PhantomData)
                }
            )*}

            impl<'a> Take<'a> for $oneof<'a> {
                #[inline(always)]
                fn take(r: &mut Reader<'a>, _: u32) -> Option<Self> {
                    match r.next_tag()? {
                        $($choice_tag => Take::take(r, $choice_tag).map(Self::$variant),)*
                        _ => None,
                    }
                }
            }

            impl<'a> Put<$oneof<'a>> for $oneof<'a> {
                fn put(&self, w: &mut Writer, key: Key) {
                    match self { $(Self::$variant(it) => Self::$choice(it).put(w, key)),* }
                }
            }
        )*
    };
}

tamarack_proto::schema!(derive_messages);

#[cfg(test)]
mod tests;
