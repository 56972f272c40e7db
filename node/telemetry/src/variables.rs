//! The standard `OTEL_` variables. Platforms set them for every program alike, so the standard has a
//! value that is not understood get a warning and count as not set.
//!
//! The SDK reads many of them itself and passes over such a value, but it is built without its own
//! logging, and warns of only some with it. So all the warnings are given here.

use std::env;

/// What a variable can hold.
#[derive(Clone, Copy)]
enum Values {
    Text,
    OneOf(&'static [&'static str]),
    /// Any of these, with commas between them.
    ListOf(&'static [&'static str]),
    WholeNumber,
    Ratio,
    /// `key=value`, with commas between them. They can be secret.
    Pairs,
}

impl Values {
    fn of(variable: &str) -> Option<Self> {
        let name = variable.strip_prefix("OTEL_")?;
        let name = ["EXPORTER_OTLP_TRACES_", "EXPORTER_OTLP_METRICS_", "EXPORTER_OTLP_"]
            .iter()
            .find_map(|prefix| name.strip_prefix(prefix))
            .unwrap_or(name);
        Some(match name {
            "SDK_DISABLED" | "INSECURE" => Self::OneOf(&["true", "false"]),
            "TRACES_EXPORTER" | "METRICS_EXPORTER" => Self::ListOf(&["otlp", "none"]),
            "LOGS_EXPORTER" => Self::ListOf(&["none"]),
            "PROPAGATORS" => Self::ListOf(&["tracecontext"]),
            "PROTOCOL" => Self::OneOf(&["grpc"]),
            "COMPRESSION" => Self::OneOf(&["none"]),
            "TEMPORALITY_PREFERENCE" => Self::OneOf(&["cumulative", "delta", "lowmemory"]),
            "DEFAULT_HISTOGRAM_AGGREGATION" => Self::OneOf(&["explicit_bucket_histogram"]),
            "METRICS_EXEMPLAR_FILTER" => Self::OneOf(&["always_off"]),
            "TRACES_SAMPLER" => Self::OneOf(&[
                "always_on",
                "always_off",
                "traceidratio",
                "parentbased_always_on",
                "parentbased_always_off",
                "parentbased_traceidratio",
            ]),
            "TRACES_SAMPLER_ARG" => Self::Ratio,
            "HEADERS" | "RESOURCE_ATTRIBUTES" => Self::Pairs,
            _ if name.starts_with("BSP_")
                || ["TIMEOUT", "_INTERVAL", "_LIMIT"].iter().any(|end| name.ends_with(end)) =>
            {
                Self::WholeNumber
            }
            _ => Self::Text,
        })
    }

    /// The parts of `value` that are understood, and those that are not.
    fn sort(self, value: &str) -> (Vec<&str>, Vec<&str>) {
        let is_list = matches!(self, Self::ListOf(_) | Self::Pairs);
        let parts = value.split(|letter| is_list && letter == ',').map(str::trim);
        parts.filter(|part| !part.is_empty()).partition(|part| match self {
            Self::Text => true,
            Self::OneOf(names) | Self::ListOf(names) => {
                names.iter().any(|name| name.eq_ignore_ascii_case(part))
            }
            Self::WholeNumber => part.parse::<u64>().is_ok(),
            Self::Ratio => part.parse().is_ok_and(|ratio: f64| (0.0..=1.0).contains(&ratio)),
            Self::Pairs => part.contains('='),
        })
    }

    fn complaint(self, part: &str) -> String {
        let expected = match self {
            Self::Text | Self::Pairs => return "a part that is not key=value".to_owned(),
            Self::OneOf(names) | Self::ListOf(names) => &names.join(" or "),
            Self::WholeNumber => "a whole number",
            Self::Ratio => "a number from 0 to 1",
        };
        format!("{part:?}, which is not {expected}")
    }
}

/// Warns of each value that is going to be ignored.
pub fn warn_of_unknown_values() {
    for (name, value) in env::vars_os() {
        let name = name.to_string_lossy();
        let Some(values) = Values::of(&name) else { continue };
        match value.to_str() {
            Some(value) => {
                for part in values.sort(value).1 {
                    tracing::warn!("{name}: ignoring {}", values.complaint(part));
                }
            }
            None => tracing::warn!("{name}: ignoring a value that is not UTF-8"),
        }
    }
}

/// What is understood of a variable, if anything. Of a list, that is its first known item.
pub fn get(name: &str) -> Option<String> {
    let value = env::var(name).ok()?;
    Values::of(name)?.sort(&value).0.first().map(|&part| part.to_owned())
}
