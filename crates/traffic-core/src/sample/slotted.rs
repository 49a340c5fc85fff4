use rand::{Rng, RngExt};
use rand_distr::Binomial;

use super::{Process, Sampler, draw_poisson, size_row};
use crate::numerics::alias::{AliasTable, pick};
use crate::numerics::exponential::EXPONENTIAL;
use crate::numerics::{Generator, poisson};
use crate::{CountLaw, Layered, Matrix, Seed, Slotted};

/// Poisson counts with a mean up to this are drawn from a table.
const TABULATED_MEAN: f64 = 100.0;
/// A slot with more arrivals is placed in pieces, to bound memory.
const PIECE: u64 = 1 << 16;
/// Arrivals are placed at least this many at a time.
const BATCH: usize = 512;
const LANES: usize = 8;
/// The window from `LANES - n` keeps the first n lanes.
const KEPT: [f64; 2 * LANES] = [1., 1., 1., 1., 1., 1., 1., 1., 0., 0., 0., 0., 0., 0., 0., 0.];

/// A state without arrivals that is left with a lower probability than this has its whole stay drawn at once.
const LONG_SILENCE: f64 = 0.05;

impl Slotted {
    fn leaving(&self, state: usize) -> f64 {
        let row = self.transitions().row(state);
        row[..state].iter().chain(&row[state + 1..]).sum()
    }

    fn is_long_silence(&self, state: usize) -> bool {
        self.states()[state].counts().mean() == 0.0 && self.leaving(state) < LONG_SILENCE
    }

    /// The sampler's mean number of steps per slot.
    pub(crate) fn steps_per_slot(&self) -> f64 {
        let steps = |state: usize| if self.is_long_silence(state) { self.leaving(state) } else { 1.0 };
        self.stationary().iter().enumerate().map(|(state, share)| share * steps(state)).sum()
    }
}

impl Process for Slotted {
    fn rate(&self) -> f64 {
        self.mean_count() / self.slot()
    }

    fn mean_size(&self) -> Option<f64> {
        self.size_distribution().map(|sizes| sizes.mean())
    }

    fn sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        let mut generator = seed.generator();
        let chain = SingleChain::new(self, &mut generator);
        let spacings = self.states().iter().map(|state| Spacing::new(state.regularity(), state.span())).collect();
        let sizes = AliasTable::new(self.states().iter().map(|state| size_row(state.sizes())));
        Box::new(SlotSampler::new(chain, self.slot(), spacings, sizes, generator, seed))
    }
}

impl Process for Layered {
    fn rate(&self) -> f64 {
        self.mean_count() / self.slot()
    }

    fn mean_size(&self) -> Option<f64> {
        self.sizes().map(crate::Discrete::mean)
    }

    fn sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        let mut generator = seed.generator();
        let start = |layer: &crate::Layer| {
            (transition_table(layer.transitions(), |_| false), pick(layer.stationary(), &mut generator))
        };
        let chain = ChainProduct { layers: self.layers().iter().map(start).collect(), model: self.clone() };
        let rows = match self.state_sizes() {
            Some(own) => own.laws().iter().map(|law| size_row(Some(law))).collect(),
            None => vec![size_row(self.sizes())],
        };
        let spacings = vec![Spacing::new(0.0, 1.0); rows.len()];
        Box::new(SlotSampler::new(chain, self.slot(), spacings, AliasTable::new(rows), generator, seed))
    }
}

/// A stretch of time with a number of arrivals: one slot, or several empty ones.
#[derive(Debug, Clone, Copy, Default)]
struct Stretch {
    slots: f64,
    count: u64,
    state: usize,
}

trait SlotChain: Send {
    fn step(&mut self, generator: &mut Generator) -> Stretch;
}

/// The rows of a transition matrix as alias tables, without the self-loops of states whose stay is drawn whole.
fn transition_table(transitions: &Matrix, skips_stay: impl Fn(usize) -> bool) -> AliasTable<u32> {
    let row = |(state, row): (usize, &[f64])| {
        (0..).zip(row.iter().copied()).filter(|&(target, _)| target as usize != state || !skips_stay(state)).collect()
    };
    AliasTable::new(transitions.rows().enumerate().map(row))
}

#[derive(Debug, Clone, Copy)]
enum Extra {
    None,
    /// A Poisson count too large for a table, with this mean.
    Poisson(f64),
    /// A long-lived state without arrivals; its stay is ⌈exponential × this⌉ slots.
    Silence(f64),
}

#[cold]
fn draw_stay(scale: f64, generator: &mut Generator) -> f64 {
    (-(1.0 - generator.random::<f64>()).ln() * scale).floor() + 1.0
}

struct SingleChain {
    transitions: AliasTable<u32>,
    counts: AliasTable<u64>,
    extras: Vec<Extra>,
    state: usize,
}

impl SingleChain {
    fn new(model: &Slotted, generator: &mut Generator) -> Self {
        let law = |(index, state): (usize, &crate::SlotState)| {
            let shifted = |shift: u64, mean: f64| match mean {
                ..=TABULATED_MEAN => ((shift..).zip(poisson::weights(mean, 1e-17)).collect(), Extra::None),
                _ => (vec![(shift, 1.0)], Extra::Poisson(mean)),
            };
            match state.counts() {
                _ if model.is_long_silence(index) => {
                    (Vec::new(), Extra::Silence(-1.0 / (-model.leaving(index)).ln_1p()))
                }
                CountLaw::Poisson(mean) => shifted(0, *mean),
                CountLaw::ShiftedPoisson(shift, mean) => shifted(*shift, *mean),
                CountLaw::Table(table) => (table.iter().collect(), Extra::None),
            }
        };
        let (counts, extras): (Vec<_>, Vec<_>) = model.states().iter().enumerate().map(law).unzip();
        Self {
            transitions: transition_table(model.transitions(), |state| matches!(extras[state], Extra::Silence(_))),
            counts: AliasTable::new(counts),
            extras,
            state: pick(model.stationary(), generator),
        }
    }
}

impl SlotChain for SingleChain {
    #[inline(always)]
    fn step(&mut self, generator: &mut Generator) -> Stretch {
        let state = self.state;
        self.state = self.transitions.draw(state, generator.next_u64()) as usize;
        let count = self.counts.draw(state, generator.next_u64());
        match self.extras[state] {
            Extra::None => Stretch { slots: 1.0, count, state },
            Extra::Poisson(mean) => Stretch { slots: 1.0, count: count + draw_poisson(mean, generator), state },
            Extra::Silence(scale) => Stretch { slots: draw_stay(scale, generator), count, state },
        }
    }
}

struct ChainProduct {
    model: Layered,
    layers: Vec<(AliasTable<u32>, usize)>,
}

impl SlotChain for ChainProduct {
    fn step(&mut self, generator: &mut Generator) -> Stretch {
        // Its place in the expansion counts only if that has sizes, and is then small.
        let (mut sum, mut place) = (0.0, 0usize);
        for ((transitions, state), layer) in self.layers.iter_mut().zip(self.model.layers()) {
            sum += layer.means()[*state];
            place = place.wrapping_mul(layer.means().len()).wrapping_add(*state);
            *state = transitions.draw(*state, generator.next_u64()) as usize;
        }
        let state = if self.model.state_sizes().is_some() { place } else { 0 };
        Stretch { slots: 1.0, count: draw_poisson(self.model.mean_at(sum), generator), state }
    }
}

/// A spacing between arrivals is max(0, scale × exponential + shift), before the slot is fitted around them.
#[derive(Debug, Clone, Copy)]
struct Spacing {
    scale: f64,
    shift: f64,
    /// The shift of the spacings before the first arrival and after the last, which together make one.
    edge: f64,
    span: f64,
}

impl Spacing {
    fn new(regularity: f64, span: f64) -> Self {
        if regularity >= 0.0 {
            Self { scale: 1.0 - regularity, shift: regularity, edge: regularity / 2.0, span }
        } else {
            Self { scale: 1.0, shift: regularity.ln_1p(), edge: 0.0, span }
        }
    }
}

struct SlotSampler<Chain> {
    chain: Chain,
    slot: f64,
    spacings: Vec<Spacing>,
    sizes: AliasTable<u32>,
    /// Arrivals that are placed but not yet handed out, from `next` on, and their states.
    gaps: Vec<f64>,
    states: Vec<u16>,
    next: usize,
    /// The stretches with arrivals that are being placed, each with the empty slots before it.
    busy: Vec<(f64, Stretch)>,
    /// Per stretch, one exponential for each arrival and one for the time after the last.
    draws: Vec<f64>,
    /// What remains of a slot that is placed in pieces.
    rest: Stretch,
    /// Slots since the last arrival. At first it is negative: the stream starts within a slot.
    idle: f64,
    generator: Generator,
    size_generator: Generator,
}

impl<Chain: SlotChain> SlotSampler<Chain> {
    fn new(
        chain: Chain,
        slot: f64,
        spacings: Vec<Spacing>,
        sizes: AliasTable<u32>,
        mut generator: Generator,
        seed: Seed,
    ) -> Self {
        let (idle, size_generator) = (-generator.random::<f64>(), seed.derive(0).generator());
        let (gaps, states, busy) = (Vec::new(), Vec::new(), vec![(0.0, Stretch::default()); BATCH]);
        Self {
            chain,
            slot,
            spacings,
            sizes,
            gaps,
            states,
            next: 0,
            busy,
            draws: Vec::new(),
            rest: Stretch::default(),
            idle,
            generator,
            size_generator,
        }
    }

    /// Steps the chain until enough arrivals are due; returns the number of busy stretches and of arrivals.
    fn draw_stretches(&mut self, generator: &mut Generator) -> (usize, usize) {
        let (mut stretches, mut arrivals, mut empty) = (0, 0, 0.0);
        while arrivals < BATCH {
            let mut stretch =
                if self.rest.count > 0 { std::mem::take(&mut self.rest) } else { self.chain.step(generator) };
            if stretch.count > PIECE {
                let slots = stretch.slots * PIECE as f64 / stretch.count as f64;
                self.rest = Stretch { slots: stretch.slots - slots, count: stretch.count - PIECE, ..stretch };
                (stretch.slots, stretch.count) = (slots, PIECE);
            }
            // Written always and kept if busy: a branch here would often be mispredicted.
            self.busy[stretches] = (empty, stretch);
            stretches += usize::from(stretch.count > 0);
            empty = (empty + stretch.slots) * f64::from(u8::from(stretch.count == 0));
            arrivals += stretch.count as usize;
        }
        (stretches, arrivals)
    }

    /// Places a batch of arrivals. Normalised exponential spacings give sorted uniform times without sorting.
    ///
    /// A slot is worked [`LANES`] spacings at a time, whatever its count: loops of a random length would mostly be
    /// mispredicted. What spills over is overwritten by the next slot.
    fn place(&mut self) {
        let mut generator = self.generator.clone();
        let (stretches, arrivals) = self.draw_stretches(&mut generator);
        self.draws.resize(arrivals + stretches + LANES, 0.0);
        let (exponential, mut own) = (&*EXPONENTIAL, generator);
        for draw in &mut self.draws[..arrivals + stretches] {
            *draw = exponential.draw(&mut own);
        }
        self.gaps.resize(arrivals + LANES, 0.0);
        self.states.resize(arrivals + LANES, 0);
        let (mut first, mut idle) = (0, self.idle * self.slot);
        for (index, &(empty, stretch)) in self.busy[..stretches].iter().enumerate() {
            let (spacing, count) = (self.spacings[stretch.state], stretch.count as usize);
            let draws = &self.draws[first + index..];
            let [head, tail] = [draws[0], draws[count]].map(|draw| spacing.scale * draw + spacing.edge);
            let inner = |lane: usize| {
                let gaps: [f64; LANES] =
                    std::array::from_fn(|at| spacing.scale * draws[lane..lane + LANES][at] + spacing.shift);
                gaps.map(|gap| if gap > 0.0 { gap } else { 0.0 })
            };
            let mut sums = [0.0; LANES];
            for lane in (0..count).step_by(LANES) {
                let (gaps, kept) = (inner(lane + 1), &KEPT[LANES - (count - 1 - lane).min(LANES)..][..LANES]);
                (0..LANES).for_each(|at| sums[at] += gaps[at] * kept[at]);
            }
            let length = stretch.slots * self.slot;
            let unit = spacing.span * length
                / (head + tail + (0..LANES / 2).map(|at| sums[at] + sums[at + LANES / 2]).sum::<f64>());
            for lane in (0..count).step_by(LANES) {
                self.gaps[first + lane..][..LANES].copy_from_slice(&inner(lane).map(|gap| gap * unit));
                self.states[first + lane..][..LANES].fill(stretch.state as u16);
            }
            self.gaps[first] = idle + empty * self.slot + head * unit;
            idle = tail * unit + (1.0 - spacing.span) * length;
            first += count;
        }
        self.gaps.truncate(arrivals);
        self.next = 0;
        // Drop the arrivals from before the start.
        while self.gaps.get(self.next).is_some_and(|&gap| gap < 0.0) {
            let early = self.gaps[self.next];
            self.next += 1;
            *self.gaps.get_mut(self.next).unwrap_or(&mut idle) += early;
        }
        (self.generator, self.idle) = (own, idle / self.slot);
    }
}

impl<Chain: SlotChain> Sampler for SlotSampler<Chain> {
    fn fill(&mut self, gaps: &mut [f64], sizes: &mut [u32]) {
        let mut done = 0;
        while done < gaps.len() {
            if self.next == self.gaps.len() {
                self.place();
            }
            let count = (gaps.len() - done).min(self.gaps.len() - self.next);
            gaps[done..done + count].copy_from_slice(&self.gaps[self.next..self.next + count]);
            for (size, &state) in sizes.iter_mut().skip(done).zip(&self.states[self.next..self.next + count]) {
                *size = self.sizes.draw(usize::from(state), self.size_generator.next_u64());
            }
            (done, self.next) = (done + count, self.next + count);
        }
    }

    /// Works slot by slot, so its cost does not grow with the counts. Bins start with a slot, and a slot that
    /// straddles bins is shared binomially, as if its arrivals were uniform.
    fn count(&mut self, slot: f64, counts: &mut [u64]) {
        let (mut start, width) = (0.0, self.slot / slot);
        let mut elapsed = 0.0;
        while start < counts.len() as f64 {
            let stretch = self.chain.step(&mut self.generator);
            elapsed += stretch.slots;
            let (end, mut left) = (elapsed * width, stretch.count);
            while left > 0 {
                let bin = (start + 1e-7) as usize;
                let (Some(count), next) = (counts.get_mut(bin), (bin + 1) as f64) else { return };
                let share = (next - start) / (end - start);
                let here = if next < end - 1e-7 { draw_binomial(left, share, &mut self.generator) } else { left };
                *count += here;
                (left, start) = (left - here, next);
            }
            start = end;
        }
    }
}

fn draw_binomial(trials: u64, chance: f64, generator: &mut Generator) -> u64 {
    /// From this variance on, a normal draw has the first two moments, a skewness within 0.05, and a fifth of the cost.
    const NORMAL: f64 = 400.0;
    let (mean, variance) = (trials as f64 * chance, trials as f64 * chance * (1.0 - chance));
    if variance < NORMAL {
        return Binomial::new(trials, chance).map_or(trials, |law| generator.sample(law));
    }
    let deviation: f64 = generator.sample(rand_distr::StandardNormal);
    ((mean + variance.sqrt() * deviation + 0.5) as u64).min(trials)
}
