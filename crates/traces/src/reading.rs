//! What was read, and how.

use traffic_core::message::Words;
use traffic_core::{Message, Trace};

use crate::traffic::Traffic;
use crate::{Error, Evidence, Moment, Result, Zoning};

/// Traffic, with how it was read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reading {
    /// The traffic.
    pub traffic: Traffic,
    /// One line on the format and the columns used.
    pub description: String,
    /// Why each column of a table was taken for what it was.
    pub evidence: Vec<Evidence>,
    /// What was odd, and what was done about it.
    pub warnings: Vec<String>,
    /// The same warnings, each with its code and its facts.
    pub doubts: Vec<Message>,
    /// The tick of the clock in seconds, if two stamps differ.
    pub resolution: Option<f64>,
    /// Whether the tick is so long that many arrivals share one.
    pub coarse_clock: bool,
    /// Whether the traffic is packets from a capture.
    pub is_capture: bool,
    /// The start of the window that was asked for.
    pub from: Option<Moment>,
    /// Which bytes the sizes cover, and so which a link's rate counts.
    pub bytes_counted: String,
    #[doc(hidden)]
    pub bytes_counted_words: Words,
    /// Each direction by itself, if a capture holds two and [`crate::Reader::by_direction`] asks for them.
    pub directions: Vec<OneWay>,
    /// Whether [`crate::Reader::without_stragglers`] makes a difference.
    pub has_stragglers: bool,
    #[doc(hidden)]
    pub zoning: Zoning,
}

/// One of the two directions of a link.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct OneWay {
    /// Such as "from 192.0.2.1" or "inbound".
    pub name: String,
    /// The command line's option that keeps it. Here, "to" also has the broadcasts that the option leaves out.
    pub option: String,
    #[doc(hidden)]
    pub setting: Words,
    /// Its traffic.
    pub reading: Reading,
}

impl Reading {
    pub(crate) fn warn(&mut self, doubt: Message) {
        self.warnings.push(doubt.to_string());
        self.doubts.push(doubt);
    }

    /// The arrivals; an error if the file held only counts.
    pub fn into_trace(self) -> Result<Trace> {
        match self.traffic {
            Traffic::Arrivals(trace) => Ok(trace),
            Traffic::Counts(_) => {
                Err(Error::new("counts_not_arrivals", "the file holds counts per interval, not single arrivals")
                    .with_help("use Reader::read, and CountSeries::to_trace if arrivals are needed"))
            }
        }
    }
}
