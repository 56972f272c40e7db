//! One Tamarack node: Raft and the gRPC services.
