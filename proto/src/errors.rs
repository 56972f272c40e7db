//! The `google.rpc.ErrorInfo` that comes with a failed call.

/// The domain of every `ErrorInfo`.
pub const DOMAIN: &str = "tamarack";

/// Reasons.
pub mod reason {
    /// UNAVAILABLE: ask the leader. This node did nothing with the request.
    pub const NOT_LEADER: &str = "NOT_LEADER";
    /// UNAVAILABLE: the request may or may not take effect. Resend it unchanged to find out.
    pub const OUTCOME_UNKNOWN: &str = "OUTCOME_UNKNOWN";
    /// UNAVAILABLE: this node is starting, stopping or cut off; ask another.
    pub const NOT_READY: &str = "NOT_READY";
    /// INVALID_ARGUMENT: a field is malformed. Nothing of the request was carried out.
    pub const MALFORMED: &str = "MALFORMED";
    /// RESOURCE_EXHAUSTED: too much of the caller's work is waiting. Resend after a pause.
    pub const OVERLOADED: &str = "OVERLOADED";
    /// RESOURCE_EXHAUSTED: the broker is over its message rate. Resend after a pause.
    pub const RATE_LIMITED: &str = "RATE_LIMITED";
    /// UNAUTHENTICATED: the token is missing, unknown or revoked.
    pub const BAD_TOKEN: &str = "BAD_TOKEN";
    /// PERMISSION_DENIED: the credential's role or broker does not allow it.
    pub const FORBIDDEN: &str = "FORBIDDEN";
    /// NOT_FOUND: the symbol is not listed, or the order is not open.
    pub const NOT_FOUND: &str = "NOT_FOUND";
    /// RESOURCE_EXHAUSTED: the reader of a feed stopped reading.
    pub const SLOW_READER: &str = "SLOW_READER";
    /// FAILED_PRECONDITION: the session was never opened, or has been forgotten.
    pub const UNKNOWN_SESSION: &str = "UNKNOWN_SESSION";
    /// FAILED_PRECONDITION: another program has opened the session.
    pub const SESSION_TAKEN_OVER: &str = "SESSION_TAKEN_OVER";
    /// FAILED_PRECONDITION: commands are missing before the batch.
    pub const SEQUENCE_GAP: &str = "SEQUENCE_GAP";
    /// FAILED_PRECONDITION: the batch was carried out, but its outcomes are no longer kept.
    pub const OUTCOME_FORGOTTEN: &str = "OUTCOME_FORGOTTEN";
    /// ALREADY_EXISTS: the request id belongs to another command.
    pub const REQUEST_ID_REUSED: &str = "REQUEST_ID_REUSED";
    /// RESOURCE_EXHAUSTED: the cluster is short of disk, and takes only cancels. In a session the
    /// other commands are rejected instead, so that the cancels among them go through.
    pub const DISK_FULL: &str = "DISK_FULL";
    /// FAILED_PRECONDITION: this is not the cluster that the call names, as after a restore.
    pub const OTHER_CLUSTER: &str = "OTHER_CLUSTER";
    /// OUT_OF_RANGE: this node's journal no longer reaches back so far.
    pub const PRUNED: &str = "PRUNED";
    /// FAILED_PRECONDITION: this node does not have the answer that a page token is of. Start again.
    pub const PAGE_EXPIRED: &str = "PAGE_EXPIRED";
    /// FAILED_PRECONDITION: the change to the cluster is not safe, or not possible now.
    pub const UNSAFE_CHANGE: &str = "UNSAFE_CHANGE";
}

/// Keys of the metadata.
pub mod key {
    /// The address of the leader.
    pub const LEADER: &str = "leader";
    /// The command of a session that is at fault or expected, or where a feed resumes.
    pub const SEQUENCE: &str = "sequence";
}
