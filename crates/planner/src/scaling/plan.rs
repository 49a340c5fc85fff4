//! A size for each time of the day or of the week.

use queuesim::inner::{MOST_SERVERS, Member, Timetable};
use serde::Serialize;
use traces::Traffic;
use traffic_core::{NANOS_PER_SECOND, require};

use crate::ahead::trend::{DAY, WEEK};
use crate::error::Result;
use crate::measure::steadiness::HOUR;
use crate::scaling::clock::WallClock;

/// The size of a pool from one time on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// Seconds from Monday 00:00, or from midnight in a plan for the day.
    pub offset: f64,
    /// The servers that are ordered; or the replicas, with their spares.
    pub servers: usize,
}

/// The size of a pool at each time of the day or of the week. The last step lasts until the first comes again.
#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    steps: Vec<Step>,
    period: f64,
    /// What its sizes count, if it says.
    pub(crate) member: Option<Member>,
    /// The zone of its times, if it says.
    pub(crate) zone: Option<String>,
}

impl Plan {
    /// From seconds after Monday 00:00, each with the size from then on.
    pub fn weekly(steps: &[(f64, usize)]) -> Result<Self> {
        Self::new(steps, WEEK)
    }

    /// From seconds after midnight, each with the size from then on.
    pub fn daily(steps: &[(f64, usize)]) -> Result<Self> {
        Self::new(steps, DAY)
    }

    pub(crate) fn new(steps: &[(f64, usize)], period: f64) -> Result<Self> {
        let mut steps: Vec<Step> = steps.iter().map(|&(offset, servers)| Step { offset, servers }).collect();
        steps.sort_by(|a, b| a.offset.total_cmp(&b.offset));
        require!(steps.iter().any(|step| step.servers > 0), "a schedule needs a server at some time");
        for &Step { offset, servers } in &steps {
            require!(
                (0.0..period).contains(&offset),
                "a step's offset must be from 0 to below {period} s, not {offset}"
            );
            require!(servers <= MOST_SERVERS, "a step can have at most {MOST_SERVERS} servers, not {servers}");
        }
        require!(steps.windows(2).all(|pair| pair[0].offset < pair[1].offset), "two steps have the same time");
        Ok(Self { steps, period, member: None, zone: None })
    }

    /// Of equally long steps, of which there is at least one.
    pub(crate) fn of_sizes(sizes: &[usize], period: f64, member: Member) -> Self {
        let step =
            |(&servers, index): (&usize, u32)| Step { offset: f64::from(index) * period / sizes.len() as f64, servers };
        Self { steps: sizes.iter().zip(0..).map(step).collect(), period, member: Some(member), zone: None }
    }

    /// In the order of time.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The seconds after which it repeats: a day or a week.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// The size at so many seconds after a Monday 00:00.
    pub fn size_at(&self, seconds: f64) -> usize {
        let begun = self.steps.partition_point(|step| step.offset <= seconds.rem_euclid(self.period));
        self.steps[begun.checked_sub(1).unwrap_or(self.steps.len() - 1)].servers
    }

    /// The sum of its sizes over the hours of one period.
    pub fn server_hours(&self) -> f64 {
        self.runs().iter().map(|(step, length)| step.servers as f64 * length).sum::<f64>() / HOUR
    }

    pub(crate) fn mean(&self) -> f64 {
        self.server_hours() * HOUR / self.period
    }

    /// The least size and the greatest.
    pub(crate) fn range(&self) -> [usize; 2] {
        let sizes = || self.steps.iter().map(|step| step.servers);
        [sizes().min().unwrap_or(0), sizes().max().unwrap_or(0)]
    }

    /// Each step that changes the size, with the seconds until the next one that does.
    pub(crate) fn runs(&self) -> Vec<(Step, f64)> {
        let before = self.steps.iter().cycle().skip(self.steps.len() - 1);
        let changes: Vec<Step> =
            self.steps.iter().zip(before).filter(|pair| pair.0.servers != pair.1.servers).map(|pair| *pair.0).collect();
        let Some(first) = changes.first() else { return vec![(self.steps[0], self.period)] };
        let ends = changes.iter().skip(1).map(|next| next.offset).chain([first.offset + self.period]);
        changes.iter().zip(ends).map(|(&step, end)| (step, end - step.offset)).collect()
    }

    /// With each rise so many seconds earlier.
    #[must_use]
    pub(crate) fn ordered_early(&self, delay: f64) -> Self {
        let ahead = |from: f64| {
            let coming = self.steps.iter().filter(|step| (step.offset - from).rem_euclid(self.period) <= delay);
            coming.map(|step| step.servers).fold(self.size_at(from), usize::max)
        };
        let early = self.steps.iter().map(|step| ((step.offset - delay).rem_euclid(self.period), false));
        let mut offsets: Vec<(f64, bool)> = self.steps.iter().map(|step| (step.offset, true)).chain(early).collect();
        offsets.sort_by(|a, b| a.0.total_cmp(&b.0));
        offsets.dedup_by_key(|own| own.0);
        let mut steps: Vec<Step> = Vec::new();
        for (offset, is_own) in offsets {
            let servers = ahead(offset);
            if is_own || steps.last().is_none_or(|last| last.servers != servers) {
                steps.push(Step { offset, servers });
            }
        }
        Self { steps, ..self.clone() }
    }

    /// From a day before the traffic, which covers any start delay, until a period after it, for its backlog.
    pub(crate) fn timetable(&self, clock: &WallClock, traffic: &Traffic) -> Timetable {
        let second = NANOS_PER_SECOND as i64;
        // From a whole second, the times of the steps are exact.
        let origin = traffic.start_nanos().div_euclid(second);
        let (from, until) = (origin as f64 - DAY, origin as f64 + traffic.duration() + self.period);
        let edges: Vec<f64> = std::iter::once(from).chain(clock.changes(from, until)).chain([until]).collect();
        let (mut orders, runs) = (Vec::new(), self.runs());
        for span in edges.windows(2) {
            let shown = clock.shows(span[0]);
            orders.push((span[0] - origin as f64, self.size_at(shown)));
            let cycles = (0u32..).map(|cycle| span[0] - shown.rem_euclid(self.period) + f64::from(cycle) * self.period);
            let steps = cycles.flat_map(|start| runs.iter().map(move |(step, _)| (start + step.offset, step.servers)));
            let within = steps.skip_while(|step| step.0 <= span[0]).take_while(|step| step.0 < span[1]);
            orders.extend(within.map(|(time, size)| (time - origin as f64, size)));
        }
        orders.push((until - origin as f64, self.range()[1]));
        Timetable { origin: origin * second, orders: orders.into() }
    }
}

/// Raises sizes to their neighbours' wherever a change saves less than `worth`, in servers times steps.
///
/// The cheapest cut into runs is found by dynamic programming. The cycle is opened at its largest change.
pub(crate) fn with_fewer_changes(sizes: &[usize], worth: f64) -> Vec<usize> {
    let count = sizes.len();
    let opening =
        (0..count).max_by_key(|&index| sizes[index].abs_diff(sizes[(index + count - 1) % count])).unwrap_or(0);
    let mut sizes = sizes.to_vec();
    sizes.rotate_left(opening);
    // For the first so many steps: the least cost, and the start and the size of their last run.
    let mut best = vec![(0.0, 0, 0)];
    for end in 1..=count {
        let (mut own, mut size) = ((f64::INFINITY, 0, 0), 0);
        for start in (0..end).rev() {
            size = size.max(sizes[start]);
            let cost = best[start].0 + worth + (size * (end - start)) as f64;
            if cost < own.0 {
                own = (cost, start, size);
            }
        }
        best.push(own);
    }
    let mut end = count;
    while end > 0 {
        let (_, start, size) = best[end];
        sizes[start..end].fill(size);
        end = start;
    }
    sizes.rotate_right(opening);
    sizes
}
