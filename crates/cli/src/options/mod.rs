//! The options that several commands share.

pub mod fit;
pub mod measure;
pub mod queue;
pub mod read;
pub mod what_if;
