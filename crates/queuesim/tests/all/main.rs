//! One binary holds these tests, so that the generic code they share is compiled and linked once.

mod capacity;
mod counts;
mod exact;
mod methods;
mod oracle;
mod pools;
mod ports;
mod replay;
mod scaling;
mod sieve;
mod sizing;
