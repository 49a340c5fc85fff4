//! One binary holds these tests, so that the generic code they share is compiled and linked once.

mod binary;
mod captures;
mod growth;
mod logs;
mod packets;
mod parquet;
mod series;
mod sources;
mod tables;
