//! The gRPC metadata that calls and answers carry.

/// On a call: `Bearer ` and the caller's token.
pub const AUTHORIZATION: &str = "authorization";

/// On an answer, the id of the cluster. A call that carries it is refused by any other cluster,
/// which is how a client notices a restore.
pub const CLUSTER: &str = "tamarack-cluster";

/// On a call, with any value: a node that does not lead should say where the leader is, rather
/// than pass the call on.
pub const REDIRECT: &str = "tamarack-redirect";
