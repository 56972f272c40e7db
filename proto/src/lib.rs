//! Tamarack's protobuf schema and its generated types.
