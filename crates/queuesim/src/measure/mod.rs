//! What a queue did, in the same form from every method.

pub(crate) mod course;
pub(crate) mod outcome;
pub(crate) mod responses;
pub(crate) mod tally;
pub(crate) mod waits;
pub(crate) mod windows;
