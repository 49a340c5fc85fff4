//! One binary holds these tests, so that the generic code they share is compiled and linked once.

mod em;
mod erlang;
mod moments;
mod oracle;
