//! What a port does beyond one FIFO line: priority among classes, and a token bucket.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[doc(hidden)]
pub struct Port {
    /// Whether each class has a line and a buffer of its own, and an earlier class is served first. What is in service
    /// is finished.
    pub priority: bool,
    /// The bytes of a token bucket, which is full at the start and fills at the link's rate. A packet goes at once when
    /// there are tokens for it. If it may not wait for them, the bucket is a policer, and else a shaper.
    pub burst: Option<u64>,
}
