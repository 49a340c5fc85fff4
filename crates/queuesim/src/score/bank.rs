//! One stream of arrivals through many queues at once.

use pulp::Simd;
use traffic_core::CountSeries;

use super::feed::{CHUNK, Chunk, Feed, Sink};
use super::rows::HELD;
use super::tank::{Flow, Tank};
use crate::describe::station::SIMULTANEOUS;

/// Queues with equal service times advance this many to a step, in vector registers.
const LANES: usize = 32;
/// Queues that serve by size are interleaved, so that one's loads overlap another's.
const INTERLEAVED: usize = 4;

/// Pairs of service time and buffer.
#[derive(Debug, Clone)]
pub(super) struct Setting {
    pub cells: Vec<(f64, u64)>,
    pub sized: Vec<(f64, u64)>,
    pub mean_size: f64,
    /// The measured traffic's, per second.
    pub rate: f64,
    /// The buffers of the queues by size hold so much work instead of so many arrivals. Such queues need no ring
    /// and cost a tenth as much, which suits a search.
    pub holds_work: bool,
}

/// Per cell, those by size last: arrivals accepted, and their total wait.
#[derive(Debug, Clone, Default)]
pub(super) struct Totals {
    pub arrivals: f64,
    cells: Vec<(f64, f64)>,
}

impl Totals {
    fn merged(mut self, other: Self) -> Self {
        self.arrivals += other.arrivals;
        self.cells.iter_mut().zip(other.cells).for_each(|(sum, cell)| *sum = (sum.0 + cell.0, sum.1 + cell.1));
        self
    }

    /// Loss and mean wait.
    pub fn cell(&self, index: usize) -> (f64, f64) {
        let (accepted, wait) = self.cells.get(index).copied().unwrap_or_default();
        ((self.arrivals - accepted).max(0.0) / self.arrivals.max(1.0), wait / accepted.max(1.0))
    }
}

struct Lanes {
    service_time: [f64; LANES],
    limit: [f64; LANES],
    backlog: [f64; LANES],
    accepted: [f64; LANES],
    wait: [f64; LANES],
}

/// Gaps, and each arrival's work in mean service times.
struct Step<'a, Work>(&'a mut Lanes, &'a [f64], Work);

impl<Work: Iterator<Item = f64> + Clone> pulp::WithSimd for Step<'_, Work> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
        let Lanes { service_time, limit, backlog, accepted, wait } = self.0;
        let [service_time, limit, backlog, accepted, wait] = [service_time, limit, backlog, accepted, wait]
            .map(|lanes| S::as_mut_simd_f64s(lanes).0.as_chunks_mut::<HELD>().0);
        for group in 0..LANES / S::F64_LANES / HELD {
            let (service_time, limit) = (service_time[group], limit[group]);
            let (mut held, mut taken, mut waited) = (backlog[group], accepted[group], wait[group]);
            for (&gap, work) in self.1.iter().zip(self.2.clone()) {
                let (gap, work) = (simd.splat_f64s(gap), simd.splat_f64s(work));
                for lane in 0..HELD {
                    let ahead = simd.max_f64s(simd.sub_f64s(held[lane], gap), zero);
                    // Tested on the backlog itself, which keeps the test off the chain from one arrival to the next.
                    let fits = simd.less_than_or_equal_f64s(held[lane], simd.add_f64s(limit[lane], gap));
                    held[lane] =
                        select(simd, fits, simd.add_f64s(ahead, simd.mul_f64s(service_time[lane], work)), ahead);
                    taken[lane] = select(simd, fits, simd.add_f64s(taken[lane], one), taken[lane]);
                    waited[lane] = select(simd, fits, simd.add_f64s(waited[lane], ahead), waited[lane]);
                }
            }
            (backlog[group], accepted[group], wait[group]) = (held, taken, waited);
        }
    }
}

/// An arrival fits if the one accepted a buffer's length before it has left, so a ring of departures suffices.
/// Time is counted in whole ticks, which lets every choice be a conditional move.
struct SizedQueue {
    ticks_per_unit: f64,
    departures: Vec<u64>,
    oldest: usize,
    last: u64,
    accepted: u64,
    wait: f64,
}

/// Runs one feed through the queues of several settings.
pub(super) fn run(settings: &[&Setting], feed: Feed) -> Vec<Totals> {
    let streams = feed.run(|| settings.iter().map(|setting| Bank::new(setting)).collect::<Vec<_>>());
    let totals = |banks: Vec<Bank>| banks.into_iter().map(Bank::totals).collect::<Vec<_>>();
    let merged = |sums: Vec<Totals>, own: Vec<Totals>| sums.into_iter().zip(own).map(|(a, b)| a.merged(b)).collect();
    streams.into_iter().map(totals).reduce(merged).unwrap_or_default()
}

impl Sink for Bank<'_> {
    fn take(&mut self, chunk: Chunk) {
        match chunk {
            Chunk::Arrivals(gaps, sizes) => self.feed(gaps, sizes),
            Chunk::Counts(series) => self.poured = Some(pour(self.setting, series)),
        }
    }
}

struct Bank<'a> {
    setting: &'a Setting,
    lanes: Vec<Lanes>,
    work_lanes: Vec<Lanes>,
    sized: Vec<SizedQueue>,
    /// Seconds.
    tick: f64,
    now: u64,
    arrivals: f64,
    poured: Option<Totals>,
}

impl<'a> Bank<'a> {
    fn new(setting: &'a Setting) -> Self {
        let lanes = |cells: &[(f64, u64)]| {
            let cell = |lane: usize| cells[lane.min(cells.len() - 1)];
            Lanes {
                service_time: std::array::from_fn(|lane| cell(lane).0),
                limit: std::array::from_fn(|lane| cell(lane).0 * (cell(lane).1 as f64 - 1.0 + SIMULTANEOUS)),
                backlog: [0.0; LANES],
                accepted: [0.0; LANES],
                wait: [0.0; LANES],
            }
        };
        let tick = setting.rate.recip() / f64::from(1 << 28);
        let queue = |&(service_time, buffer): &(f64, u64)| {
            let ticks_per_unit = service_time / setting.mean_size / tick;
            SizedQueue {
                ticks_per_unit,
                departures: vec![0; buffer as usize],
                oldest: 0,
                last: 0,
                accepted: 0,
                wait: 0.0,
            }
        };
        let (by_work, by_places) = setting.sized.split_at(if setting.holds_work { setting.sized.len() } else { 0 });
        let padded =
            by_places.iter().chain(std::iter::repeat(&(0.0, 1))).take(by_places.len().next_multiple_of(INTERLEAVED));
        Self {
            setting,
            lanes: setting.cells.chunks(LANES).map(lanes).collect(),
            work_lanes: by_work.chunks(LANES).map(lanes).collect(),
            sized: padded.map(queue).collect(),
            tick,
            now: 0,
            arrivals: 0.0,
            poured: None,
        }
    }

    /// Without `sizes`, every arrival has the trace's mean size.
    fn feed(&mut self, gaps: &[f64], sizes: &[u32]) {
        self.arrivals += gaps.len() as f64;
        let (arch, per_unit) = (pulp::Arch::new(), self.setting.mean_size.recip());
        self.lanes.iter_mut().for_each(|lanes| arch.dispatch(Step(lanes, gaps, std::iter::repeat(1.0))));
        for lanes in &mut self.work_lanes {
            match sizes {
                [] => arch.dispatch(Step(lanes, gaps, std::iter::repeat(1.0))),
                _ => arch.dispatch(Step(lanes, gaps, sizes.iter().map(|&size| f64::from(size) * per_unit))),
            }
        }
        if self.sized.is_empty() {
            return;
        }
        let mut arrivals = [(0u64, 0.0); CHUNK];
        for (index, (arrival, gap)) in arrivals.iter_mut().zip(gaps).enumerate() {
            // A gap that drains every queue need not be kept whole, and the clock then cannot overflow.
            self.now = self.now.saturating_add((gap / self.tick + 0.5).min(1e15) as i64 as u64).min(1 << 62);
            *arrival = (self.now, sizes.get(index).map_or(self.setting.mean_size, |&size| f64::from(size)));
        }
        for queues in self.sized.as_chunks_mut::<INTERLEAVED>().0 {
            let mut state = queues.each_ref().map(|queue| (queue.oldest, queue.last, 0u64, 0u64));
            for &(now, size) in &arrivals[..gaps.len()] {
                for (queue, (oldest, last, accepted, wait)) in queues.iter_mut().zip(&mut state) {
                    let leaves = queue.departures[*oldest];
                    let (fits, start) = (leaves <= now, now.max(*last));
                    let departure = start + (size * queue.ticks_per_unit + 0.5).min(1e15) as i64 as u64;
                    queue.departures[*oldest] = std::hint::select_unpredictable(fits, departure, leaves);
                    *last = std::hint::select_unpredictable(fits, departure, *last);
                    *wait = wait.wrapping_add(std::hint::select_unpredictable(fits, start - now, 0));
                    *accepted += u64::from(fits);
                    *oldest += usize::from(fits);
                    *oldest = std::hint::select_unpredictable(*oldest == queue.departures.len(), 0, *oldest);
                }
            }
            for (queue, (oldest, last, accepted, wait)) in queues.iter_mut().zip(state) {
                (queue.oldest, queue.last) = (oldest, last);
                queue.accepted += accepted;
                queue.wait += wait as f64 * self.tick;
            }
        }
    }

    fn totals(self) -> Totals {
        if let Some(totals) = self.poured {
            return totals;
        }
        let of = |lanes: Vec<Lanes>| lanes.into_iter().flat_map(|lanes| lanes.accepted.into_iter().zip(lanes.wait));
        let equal = of(self.lanes).take(self.setting.cells.len());
        let by_places = self.sized.iter().map(|queue| (queue.accepted as f64, queue.wait));
        let sized = of(self.work_lanes).chain(by_places).take(self.setting.sized.len());
        Totals { arrivals: self.arrivals, cells: equal.chain(sized).collect() }
    }
}

/// Counts as a fluid, for all cells at once.
fn pour(setting: &Setting, series: &CountSeries) -> Totals {
    let arrivals = series.arrivals() as f64;
    let pour = |cells| pulp::Arch::new().dispatch(Pour(cells, series)).into_iter().zip(cells);
    let cell =
        |((spilled, area), &(service_time, _)): ((f64, f64), &(f64, u64))| (arrivals - spilled, area * service_time);
    Totals { arrivals, cells: setting.cells.chunks(TANKS).flat_map(pour).map(cell).collect() }
}

const TANKS: usize = 16;

struct Pour<'a>(&'a [(f64, u64)], &'a CountSeries);

impl pulp::WithSimd for Pour<'_> {
    /// Per cell: what spilled, and the sum of the levels that the accepted fluid found.
    type Output = [(f64, f64); TANKS];

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        let Self(cells, series) = self;
        let cell = |lane: usize| cells[lane.min(cells.len() - 1)];
        let drain: [f64; TANKS] = std::array::from_fn(|lane| series.slot() / cell(lane).0);
        let room: [f64; TANKS] = std::array::from_fn(|lane| cell(lane).1 as f64 - 1.0);
        let [mut level, mut spilled, mut area] = [[0.0; TANKS]; 3];
        for &count in series.counts() {
            for lane in 0..TANKS {
                let mut tank = Tank { level: level[lane], room: room[lane], drain: drain[lane] };
                let Flow { spilled: lost, accepted: [(moving, from, to), (standing, ..)] } = tank.pour(count as f64);
                level[lane] = to;
                spilled[lane] += lost;
                area[lane] += moving * 0.5 * (from + to) + standing * to;
            }
        }
        std::array::from_fn(|lane| (spilled[lane], area[lane]))
    }
}

/// `pulp`'s own select for floats is not always inlined, and is then many times slower.
#[inline(always)]
fn select<S: Simd>(simd: S, mask: S::m64s, chosen: S::f64s, other: S::f64s) -> S::f64s {
    pulp::cast(simd.select_u64s(mask, pulp::cast(chosen), pulp::cast(other)))
}
