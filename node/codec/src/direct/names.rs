//! Names as bytes, for name types that do not offer that themselves.
#![allow(dead_code)]

use tamarack_engine::{Account, Broker, ClientOrderId, SelfTradeKey, Symbol};

pub(super) trait Name: std::str::FromStr {
    fn from_bytes(text: &[u8]) -> Option<Self> {
        str::from_utf8(text).ok()?.parse().ok()
    }

    fn padded(&self) -> (&[u8], usize);
}

macro_rules! names {
    ($($name:ident),+) => {$(
        impl Name for $name {
            fn padded(&self) -> (&[u8], usize) {
                let text = self.as_str();
                (text.as_bytes(), text.len())
            }
        }
    )+};
}

names!(Account, Broker, ClientOrderId, SelfTradeKey, Symbol);
