//! Rows of queues that share a buffer and differ in speed, in single precision and vector lanes.
//!
//! Time is in mean gaps and work in mean arrivals, so a speed is the inverse of a load.
//!
//! K places are full when the backlog exceeds the work of the last K − 1 accepted arrivals. Here the last K − 1
//! offered ones stand for those, so that all lanes share the limit. That is exact for equal sizes, and close
//! otherwise: the two differ only just after a loss.

use pulp::Simd;
use rayon::prelude::*;

use super::feed::{CHUNK, Chunk, Feed, Outline, Sink};

pub(super) const LANES: usize = 16;
/// As many vectors advance together as keep their state in registers.
pub(super) const HELD: usize = 4;
/// Rounding must not decide whether the last of a batch fits.
const SLACK: f32 = 1e-3;
/// The sums of sizes are moved back in their list after this many chunks.
const CHUNKS_PER_SHIFT: usize = 16;

#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    pub places: u64,
    pub by_size: bool,
    pub speeds: [f64; LANES],
}

/// What each lane of a row achieved.
#[derive(Debug, Clone, Copy)]
pub(super) struct RowResult {
    pub losses: [f64; LANES],
    /// In mean service times.
    pub waits: [f64; LANES],
}

pub(super) fn run(rows: &[Row], outline: Outline, feed: Feed) -> Vec<RowResult> {
    // Measured traffic is one stream, so its rows share the cores instead.
    if rows.len() > HELD && !matches!(feed, Feed::Sample { .. }) {
        let half = rows.len().div_ceil(2).next_multiple_of(HELD);
        return rows.par_chunks(half).flat_map(|rows| run(rows, outline, feed)).collect();
    }
    let streams = feed.run(|| Rows::new(rows, outline));
    let arrivals = streams.iter().map(|stream| stream.arrivals).sum::<f64>().max(1.0);
    let result = |row: usize| {
        let total = |lane: usize, of: fn(&Lanes) -> &[f64; LANES]| -> f64 {
            streams.iter().map(|stream| of(&stream.lanes[row])[lane]).sum()
        };
        let lost: [f64; LANES] = std::array::from_fn(|lane| total(lane, |lanes| &lanes.lost));
        RowResult {
            losses: lost.map(|lost| lost / arrivals),
            waits: std::array::from_fn(|lane| total(lane, |lanes| &lanes.waited) / (arrivals - lost[lane]).max(1.0)),
        }
    };
    (0..rows.len()).map(result).collect()
}

#[derive(Clone)]
struct Lanes {
    row: Row,
    speeds: [f32; LANES],
    backlog: [f32; LANES],
    lost: [f64; LANES],
    waited: [f64; LANES],
    /// The most backlog that each arrival of the chunk may find.
    limits: [f32; CHUNK],
}

struct Rows {
    outline: Outline,
    /// Padded to whole groups.
    lanes: Vec<Lanes>,
    /// The work before each recent arrival, reaching back by the largest buffer that serves by size.
    sums: Vec<f64>,
    reach: usize,
    arrivals: f64,
}

impl Rows {
    fn new(rows: &[Row], outline: Outline) -> Self {
        let lanes = |row: Row| Lanes {
            row,
            speeds: row.speeds.map(|speed| speed as f32),
            backlog: [0.0; LANES],
            lost: [0.0; LANES],
            waited: [0.0; LANES],
            limits: [(row.places - 1) as f32 + SLACK; CHUNK],
        };
        let padding = std::iter::repeat(Row { places: 1, by_size: false, speeds: [1.0; LANES] });
        let reach = rows.iter().filter(|row| row.by_size).map(|row| row.places as usize).max().unwrap_or(0);
        Self {
            outline,
            lanes: rows.iter().copied().chain(padding).take(rows.len().next_multiple_of(HELD)).map(lanes).collect(),
            sums: (0..=reach).map(|count| count as f64).collect(),
            reach,
            arrivals: 0.0,
        }
    }

    /// Sets the limits of the rows that serve by size.
    fn note_works(&mut self, works: &[f32]) {
        if self.sums.len() > self.reach + CHUNKS_PER_SHIFT * CHUNK {
            self.sums.drain(..self.sums.len() - self.reach - 1);
        }
        let first = self.sums.len() - 1;
        let mut sum = self.sums[first];
        self.sums.extend(works.iter().map(|&work| {
            sum += f64::from(work);
            sum
        }));
        for lanes in self.lanes.iter_mut().filter(|lanes| lanes.row.by_size) {
            let earlier = &self.sums[first + 1 - lanes.row.places as usize..];
            for (limit, (now, then)) in lanes.limits.iter_mut().zip(self.sums[first..].iter().zip(earlier)) {
                *limit = (now - then) as f32 + SLACK;
            }
        }
    }
}

impl Sink for Rows {
    fn take(&mut self, chunk: Chunk) {
        pulp::Arch::new().dispatch(Pass(self, chunk));
    }
}

struct Pass<'a>(&'a mut Rows, Chunk<'a>);

impl pulp::WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(rows, chunk) = self;
        let Outline { rate, mean_size, .. } = rows.outline;
        match chunk {
            Chunk::Arrivals(seconds, sizes) => {
                rows.arrivals += seconds.len() as f64;
                let (mut gaps, mut works, per_unit) = ([0.0; CHUNK], [1.0; CHUNK], mean_size.unwrap_or(1.0).recip());
                gaps.iter_mut().zip(seconds).for_each(|(gap, seconds)| *gap = (seconds * rate) as f32);
                works.iter_mut().zip(sizes).for_each(|(work, &size)| *work = (f64::from(size) * per_unit) as f32);
                if rows.reach > 0 {
                    rows.note_works(&works[..seconds.len()]);
                }
                for group in rows.lanes.as_chunks_mut().0 {
                    for part in 0..LANES / S::F32_LANES {
                        advance(simd, group, part, &gaps[..seconds.len()], &works);
                    }
                }
            }
            Chunk::Counts(series) => {
                rows.arrivals += series.arrivals() as f64;
                for group in rows.lanes.as_chunks_mut().0 {
                    series.counts().chunks(CHUNK).for_each(|counts| pour(group, counts, rate * series.slot()));
                }
            }
        }
    }
}

/// Lindley's recursion with loss, in one vector of each row of a group.
#[inline(always)]
fn advance<S: Simd>(simd: S, group: &mut [Lanes; HELD], part: usize, gaps: &[f32], works: &[f32; CHUNK]) {
    static EQUAL: [f32; CHUNK] = [1.0; CHUNK];
    let vector = |values: &[f32; LANES]| S::as_simd_f32s(values).0[part];
    let (zero, one) = (simd.splat_f32s(0.0), simd.splat_u32s(1));
    let speeds = group.each_ref().map(|lanes| vector(&lanes.speeds));
    let works = group.each_ref().map(|lanes| if lanes.row.by_size { works } else { &EQUAL });
    let mut backlog = group.each_ref().map(|lanes| vector(&lanes.backlog));
    // Whole numbers add in units of their own, which leaves those for floats free.
    let (mut accepted, mut waited) = ([simd.splat_u32s(0); HELD], [zero; HELD]);
    for (index, &gap) in (0..CHUNK).zip(gaps) {
        let back = simd.splat_f32s(-gap);
        for row in 0..HELD {
            let left = simd.mul_add_f32s(back, speeds[row], backlog[row]);
            let fits = simd.less_than_or_equal_f32s(left, simd.splat_f32s(group[row].limits[index]));
            let ahead = simd.max_f32s(left, zero);
            backlog[row] = select(simd, fits, simd.add_f32s(ahead, simd.splat_f32s(works[row][index])), ahead);
            accepted[row] = simd.select_u32s(fits, simd.add_u32s(accepted[row], one), accepted[row]);
            waited[row] = select(simd, fits, simd.add_f32s(waited[row], ahead), waited[row]);
        }
    }
    for (row, lanes) in group.iter_mut().enumerate() {
        S::as_mut_simd_f32s(&mut lanes.backlog).0[part] = backlog[row];
        let (mut taken, mut waits) = ([gaps.len() as u32; LANES], [0.0; LANES]);
        S::as_mut_simd_u32s(&mut taken).0[part] = accepted[row];
        S::as_mut_simd_f32s(&mut waits).0[part] = waited[row];
        for lane in 0..LANES {
            lanes.lost[lane] += f64::from(gaps.len() as u32 - taken[lane]);
            lanes.waited[lane] += f64::from(waits[lane]);
        }
    }
}

/// Counts as a fluid, of which `mean` flow in per interval. The wait is that at the end of each interval.
#[inline(always)]
fn pour(group: &mut [Lanes; HELD], counts: &[u64], mean: f64) {
    let drains = group.each_ref().map(|lanes| lanes.row.speeds.map(|speed| (speed * mean) as f32));
    let rooms = group.each_ref().map(|lanes| (lanes.row.places - 1) as f32);
    let mut levels = group.each_ref().map(|lanes| lanes.backlog);
    let [mut lost, mut waited] = [[[0.0f32; LANES]; HELD]; 2];
    for count in counts.iter().map(|&count| count as f32) {
        for row in 0..HELD {
            for lane in 0..LANES {
                let unbounded = levels[row][lane] + (count - drains[row][lane]);
                let capped = if unbounded < rooms[row] { unbounded } else { rooms[row] };
                levels[row][lane] = if capped > 0.0 { capped } else { 0.0 };
                lost[row][lane] += unbounded - capped;
                waited[row][lane] += levels[row][lane] * (count - (unbounded - capped));
            }
        }
    }
    for (row, lanes) in group.iter_mut().enumerate() {
        lanes.backlog = levels[row];
        for lane in 0..LANES {
            lanes.lost[lane] += f64::from(lost[row][lane]);
            lanes.waited[lane] += f64::from(waited[row][lane]);
        }
    }
}

/// `pulp`'s own select for floats is not always inlined, and is then many times slower.
#[inline(always)]
fn select<S: Simd>(simd: S, mask: S::m32s, chosen: S::f32s, other: S::f32s) -> S::f32s {
    pulp::cast(simd.select_u32s(mask, pulp::cast(chosen), pulp::cast(other)))
}
