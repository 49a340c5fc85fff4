//! A trace as the EM sees it: gaps, each ended by a mark.

use std::ops::Range;

use traffic_core::{Discrete, Mark, Message, Result, Trace, message, require};

pub(crate) const MOST_MARKS: usize = 64;
/// Beyond this many different batch sizes, neighbours share a mark.
const MOST_BATCH_MARKS: usize = 32;

/// What the model tells arrivals apart by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Marks {
    /// Nothing: a MAP. Ties are gaps of 0.
    None,
    /// Arrivals that share a time stamp are one batch.
    Batches,
    /// This many length classes, by least-squares clustering of the sizes.
    Clusters(usize),
    /// This many length classes of equal width up to the largest size, as in section 3.4 of the paper.
    EqualRanges(usize),
}

pub(crate) struct Observations<'a> {
    trace: &'a Trace,
    /// In rising order.
    pub marks: Vec<Mark>,
    /// The largest size or batch that each mark stands for.
    limits: Vec<u64>,
    batched: bool,
    pub warnings: Vec<Message>,
}

impl<'a> Observations<'a> {
    pub fn new(trace: &'a Trace, marks: Marks) -> Result<Self> {
        let sizes = |classes: usize| {
            require!(
                (1..=MOST_MARKS).contains(&classes),
                "there must be 1 to {MOST_MARKS} length classes, not {classes}"
            );
            trace.size_distribution().ok_or_else(|| {
                traffic_core::Error::Unsuitable(
                    "length classes need sizes, and the trace has none; fit a map".to_owned(),
                )
            })
        };
        let as_sizes = |values: &[u64]| values.iter().map(|&size| Mark::Size(size as u32)).collect();
        match marks {
            Marks::None => Self::nearest(trace, vec![Mark::Batch(1)], false),
            Marks::Clusters(classes) => {
                Self::nearest(trace, as_sizes(sizes(classes)?.summarised(classes).values()), false)
            }
            Marks::Batches => {
                let batches = Discrete::of_sample(
                    trace.times_nanos().chunk_by(|a, b| a == b).skip(1).map(|batch| batch.len() as u64),
                )?;
                let marks = batches
                    .summarised(MOST_BATCH_MARKS)
                    .values()
                    .iter()
                    .map(|&batch| Mark::Batch(batch as u32))
                    .collect();
                let mut observations = Self::nearest(trace, marks, true)?;
                let (seen, kept) = (batches.values().len(), observations.marks.len());
                observations.warnings.extend((seen > kept).then(|| {
                    message!(
                        "batch_sizes_grouped",
                        "the {seen} different batch sizes are grouped into {kept}",
                        seen,
                        kept
                    )
                }));
                Ok(observations)
            }
            Marks::EqualRanges(classes) => {
                let sizes: Vec<(u64, f64)> = sizes(classes)?.iter().collect();
                let largest = sizes[sizes.len() - 1].0.max(1);
                let range = |size: u64| (size.max(1) * classes as u64).div_ceil(largest);
                let groups = || sizes.chunk_by(|a, b| range(a.0) == range(b.0));
                let mean = |group: &[(u64, f64)]| {
                    group.iter().map(|pair| pair.0 as f64 * pair.1).sum::<f64>()
                        / group.iter().map(|pair| pair.1).sum::<f64>()
                };
                let marks: Vec<Mark> = groups().map(|group| Mark::Size(mean(group).round() as u32)).collect();
                let warnings = Vec::from_iter((marks.len() < classes).then(|| {
                    message!(
                        "empty_length_classes",
                        "only {used} of the {classes} length ranges hold any packet",
                        used = marks.len(),
                        classes
                    )
                }));
                Ok(Self {
                    trace,
                    marks,
                    limits: groups().map(|group| group[group.len() - 1].0).collect(),
                    batched: false,
                    warnings,
                })
            }
        }
    }

    /// Gives each arrival, or each batch, the mark nearest to its size.
    pub fn nearest(trace: &'a Trace, marks: Vec<Mark>, batched: bool) -> Result<Self> {
        require!(marks.len() <= MOST_MARKS, "there can be at most {MOST_MARKS} marks, not {}", marks.len());
        require!(
            trace.sizes().is_some() || matches!(marks[0], Mark::Batch(_)),
            "the model has length classes, but the trace has no sizes"
        );
        let value = |mark: Mark| u64::from(if let Mark::Size(size) = mark { size } else { mark.arrivals() });
        let limits = marks.windows(2).map(|pair| u64::midpoint(value(pair[0]), value(pair[1]))).collect();
        Ok(Self { trace, marks, limits, batched, warnings: Vec::new() })
    }

    /// Ranges of arrivals that hold about `gaps` gaps, in pieces from all over the trace.
    pub fn excerpt(&self, gaps: usize) -> Vec<Range<usize>> {
        const PIECES: usize = 16;
        let arrivals = self.trace.arrivals();
        let pieces = if arrivals <= gaps { 1 } else { PIECES };
        (0..pieces)
            .map(|piece| piece * (arrivals / pieces))
            .map(|first| first..first + gaps.min(arrivals) / pieces)
            .collect()
    }

    /// Calls `visit` with each gap in nanoseconds and the index of the mark that ends it.
    pub fn visit(&self, ranges: &[Range<usize>], mut visit: impl FnMut(u64, usize)) {
        let times = self.trace.times_nanos();
        let sizes = self.trace.sizes().filter(|_| matches!(self.marks[0], Mark::Size(_)));
        let class = |value: u64| self.limits.partition_point(|&limit| limit < value).min(self.marks.len() - 1);
        for range in ranges {
            if self.batched {
                let mut previous = None;
                for batch in times[range.clone()].chunk_by(|a, b| a == b) {
                    previous
                        .replace(batch[0])
                        .into_iter()
                        .for_each(|previous| visit((batch[0] - previous) as u64, class(batch.len() as u64)));
                }
            } else {
                (range.start + 1..range.end).for_each(|at| {
                    visit((times[at] - times[at - 1]) as u64, sizes.map_or(0, |sizes| class(sizes[at].into())))
                });
            }
        }
    }
}
