//! The least design, or the most traffic, with which an objective holds.

mod bisect;
pub(crate) mod dimension;
mod growth;
pub(crate) mod parts;
mod service_alone;
mod sieve;
pub(crate) mod sizing;
mod speeds;
mod trial;
mod uneven;
