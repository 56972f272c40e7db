//! An order's instructions, spelled as a scenario has them.

use std::fmt::Display;

use tamarack_codec::encode;
use tamarack_engine::snapshot::OrderImage;
use tamarack_proto::v1::NewOrder;
use tamarack_scenario::options;

/// Options in the scenario format.
#[derive(Default)]
pub(crate) struct Options(Vec<String>);

impl Options {
    /// Adds those of the table that `message` has set.
    pub fn of<M: options::Options>(mut self, mut message: M) -> Self {
        self.0.extend(M::ROWS.iter().filter_map(|row| row.written(&mut message)));
        self
    }

    pub fn flag(mut self, name: &str, is_set: bool) -> Self {
        self.0.extend(is_set.then(|| name.to_owned()));
        self
    }

    pub fn value(mut self, name: &str, value: Option<impl Display>) -> Self {
        self.0.extend(value.map(|value| format!("{name}={value}")));
        self
    }

    pub fn text(self, name: &str, text: &str) -> Self {
        self.value(name, Some(text).filter(|text| !text.is_empty()))
    }

    pub fn join(self) -> String {
        self.0.join(" ")
    }
}

/// An order's instructions: all but its broker, name, side, size, price and account.
pub(crate) fn of(order: &NewOrder) -> Options {
    Options::default().of(NewOrder { account: String::new(), ..order.clone() })
}

/// Those of an order that is open.
pub(crate) fn of_open(image: &OrderImage) -> String {
    of(&encode::new_order(&image.as_new())).join()
}
