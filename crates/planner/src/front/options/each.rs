//! One answer for each of many series.

use std::path::PathBuf;

use crate::front::table::{Options, Row, set};
use crate::front::units;

#[derive(Debug, Default, Clone)]
pub struct EachOptions {
    /// The column that names the series; it is empty if none was named.
    pub each: Option<String>,
    pub capacities: Option<PathBuf>,
}

impl Options for EachOptions {
    const HEADING: Option<&'static str> = Some("Many series");

    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new(
                "each",
                "COLUMN",
                "One answer for each series of an export, interface of a capture or file, the most urgent first; or \
                 for each value of this column",
                |own: &mut Self, text| set(&mut own.each, units::plain(text)),
            )
            .or_bare(),
            Row::new(
                "capacities",
                "TABLE",
                "What each series has, in a table of names with the columns link_rate, servers, replicas, service_time, buffer \
                 or growth; it implies `find date`",
                |own: &mut Self, text| set(&mut own.capacities, units::plain(text)),
            ),
        ]
    }
}

impl EachOptions {
    pub fn column(&self) -> Option<&str> {
        self.each.as_deref().filter(|column| !column.is_empty())
    }
}
