//! What was odd in the series of a table, and the warnings that say so.

use traffic_core::{Message, message, words};

use super::counter::Fall;
use crate::rows::counted;
use crate::text::records::Tally;

#[derive(Default)]
pub(super) struct Notes {
    pub copies: Tally,
    pub repeats: Tally,
    /// By each kind of [`Fall`].
    pub falls: [Tally; 3],
    pub glitches: Tally,
    pub changes_of_step: Tally,
    /// The seconds between the scrapes of a counter that was asked for more often.
    pub scrape: Option<f64>,
    pub bridged: f64,
    /// Intervals that one of several series lacks.
    pub lacking: f64,
    pub archived: u64,
}

impl Notes {
    pub fn warnings(&self, place: &str) -> impl Iterator<Item = Message> {
        let fall = |fall: Fall| &self.falls[fall as usize];
        let some = |code: &'static str, count: f64, noun: &str, fate: &str| {
            (count > 0.0)
                .then(|| Message::new(code, words!("{count} {fate}", count = counted(count as u64, noun), fate)))
        };
        [
            self.copies.warning("repeated_readings", "repeated reading", "left out", place),
            self.repeats.warning(
                "repeated_intervals",
                "row",
                "for an interval that already had one, each added to it",
                place,
            ),
            fall(Fall::Wrap).warning(
                "counter_wraps",
                "wrap",
                "of a 32-bit counter; it loses traffic if it can wrap twice between polls",
                place,
            ),
            fall(Fall::Reset).warning("counter_resets", "reset", "of a counter, each taken as a restart from 0", place),
            fall(Fall::Partial).warning(
                "counter_falls",
                "fall",
                "of a counter, each given the mean gain around it",
                place,
            ),
            self.glitches.warning(
                "counter_glitches",
                "faulty reading",
                "of a counter left out, since it then went on as before",
                place,
            ),
            self.changes_of_step.warning(
                "step_changes",
                "change",
                "of the step; a value at the longer step is spread evenly, which hides any peak within it",
                place,
            ),
            self.scrape.map(|seconds| {
                message!(
                    "scrape_interval",
                    "the counter moves only every {seconds} s, so that is taken as its scrape interval and the \
                     readings in between as repeats; if the traffic really comes in such bursts, export its counts",
                    seconds
                )
            }),
            some(
                "readings_bridged",
                self.bridged,
                "missing reading",
                "of a counter bridged evenly, which hides any peak there",
            ),
            some("missing_intervals", self.lacking, "missing interval", "of single series counted as 0"),
            some(
                "older_rows_left_out",
                self.archived as f64,
                "older row",
                "at a coarser step left out, since that hides the peaks",
            ),
        ]
        .into_iter()
        .flatten()
    }
}
