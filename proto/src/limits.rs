//! The limits that both ends of a connection must know.

/// The most commands in one batch.
pub const BATCH_COMMANDS_MAX: usize = 4_096;

/// The largest request that a node reads, in bytes.
pub const REQUEST_BYTES_MAX: usize = 4 << 20;

/// The largest response that a client should be ready to read, in bytes.
pub const RESPONSE_BYTES_MAX: usize = 1 << 30;

/// How many of a session's latest outcomes are kept for resends, and so how many of its commands
/// may be unacknowledged.
pub const SESSION_WINDOW: usize = 16_384;

/// The longest name of a session, a request or a credential, in bytes.
pub const NAME_BYTES_MAX: usize = 64;
