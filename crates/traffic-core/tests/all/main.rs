//! One binary holds these tests, so that the generic code they share is compiled and linked once.

mod models;
mod numerics;
mod per_arrival;
mod statistics;
