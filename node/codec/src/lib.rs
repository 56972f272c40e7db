//! Conversions between protobuf messages and the engine's types.
