//! The options, in groups that several steps share.

pub(crate) mod each;
pub(crate) mod fit;
pub(crate) mod link;
pub(crate) mod measure;
pub(crate) mod queue;
pub(crate) mod read;
pub(crate) mod scaling;
pub(crate) mod target;
pub(crate) mod what_if;
