//! What was odd in the series of a table, and the warnings that say so.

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
    pub fn warnings(&self, place: &str) -> impl Iterator<Item = String> {
        let fall = |fall: Fall| &self.falls[fall as usize];
        let some = |count: f64, noun: &str, fate: &str| {
            (count > 0.0).then(|| format!("{} {fate}", counted(count as u64, noun)))
        };
        [
            self.copies.warning("repeated reading", "left out", place),
            self.repeats.warning("row", "for an interval that already had one, each added to it", place),
            fall(Fall::Wrap).warning(
                "wrap",
                "of a 32-bit counter; it loses traffic if it can wrap twice between polls",
                place,
            ),
            fall(Fall::Reset).warning("reset", "of a counter, each taken as a restart from 0", place),
            fall(Fall::Partial).warning("fall", "of a counter, each given the mean gain around it", place),
            self.glitches.warning("faulty reading", "of a counter left out, since it then went on as before", place),
            self.changes_of_step.warning(
                "change",
                "of the step; a value at the longer step is spread evenly, which hides any peak within it",
                place,
            ),
            self.scrape.map(|seconds| {
                format!(
                    "the counter moves only every {seconds} s, so that is taken as its scrape interval and the \
                     readings in between as repeats; if the traffic really comes in such bursts, export its counts"
                )
            }),
            some(self.bridged, "missing reading", "of a counter bridged evenly, which hides any peak there"),
            some(self.lacking, "missing interval", "of single series counted as 0"),
            some(self.archived as f64, "older row", "at a coarser step left out, since that hides the peaks"),
        ]
        .into_iter()
        .flatten()
    }
}
