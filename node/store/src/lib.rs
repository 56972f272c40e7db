//! What a node keeps on disk: Raft log, journal and snapshots.
