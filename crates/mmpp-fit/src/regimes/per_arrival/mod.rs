//! Nested regimes that count time in arrivals.
//!
//! K places overflow when K successive arrivals come too fast, so arrivals are classed by just that, over blocks of
//! several lengths. A slot would hide the line rate inside a burst.

mod build;
mod feature;
mod material;
mod ranges;
mod search;
mod shape;
mod ties;

pub(super) use material::Material;
pub use shape::ArrivalShape;
