//! What is sized.

/// The part of a system that is sized.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unknown {
    /// The least link rate, or the longest service time.
    Rate,
    /// The fewest places.
    Buffer,
    /// The fewest servers.
    Servers,
    /// The most copies of a model that can be admitted.
    Sources,
    /// The most growth: the factor on the number of users that the system can take.
    Growth,
    /// When the system stops meeting the target.
    Date,
    /// The fewest replicas.
    Replicas,
    /// The least buffer in bytes.
    BufferBytes,
    /// The least burst of a token bucket, in bytes.
    Burst,
}

impl Unknown {
    /// Whether a margin multiplies it.
    pub(crate) fn is_capacity(self) -> bool {
        self == Self::Rate || self.is_pool()
    }

    /// Whether the speed and the pool are the user's own, and something else is sought for them.
    pub(crate) fn has_given_capacity(self) -> bool {
        self.is_room() || matches!(self, Self::Growth | Self::Date)
    }

    /// Whether it is how much can come at once.
    pub(crate) fn is_room(self) -> bool {
        matches!(self, Self::Buffer | Self::BufferBytes | Self::Burst)
    }

    /// Whether it is a number of servers or of replicas.
    pub(crate) fn is_pool(self) -> bool {
        matches!(self, Self::Servers | Self::Replicas)
    }
}
