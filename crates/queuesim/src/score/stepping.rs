//! Calibration's view of a model that steps per arrival.
//!
//! Its parameters are the logarithms of the transitions that occur, then a tilt of each state's gaps, then the logarithm
//! of its mean size. Gaps and sizes are reweighted, so their values stay those of the traffic.

use traffic_core::numerics::{dot, markov};
use traffic_core::{ArrivalState, Gaps, Model, PerArrival, Process};

use super::feed::Outline;
use super::sensitivity::{self, Derivatives, Inflow};
use super::tunable::{Aim, Slopes, TABLE_TOTAL, Tunable, keep_rows_whole, spread, tilted};

/// What is left of the deviation of a transition that was counted very often: traffic is not quite Markovian.
const TRANSITION_FREEDOM: f64 = 0.07;
/// The prior deviation of a state's tilt, and of its mean size in deviations of its sizes. The slopes in these are the
/// less exact, so they get little freedom.
const TILT_FREEDOM: f64 = 0.04;
const SIZE_FREEDOM: f64 = 0.05;
/// A gap's weight moves with its logarithm, in the state's own deviations and within this many.
const FARTHEST_SCORE: f64 = 2.5;
/// The distribution of all gaps is held at about this many points, each to within this share of the arrivals.
const HELD_POINTS: f64 = 12.0;
const GAP_TOLERANCE: f64 = 0.004;
/// Ties are held this much below the traffic's, so that rounding leaves no more than it has.
const FEWER_TIES: f64 = 1e-3;

/// An exponential law is taken at this many even quantiles.
const QUANTILES: usize = 12;
/// A gap that drains this share of the buffer mostly empties it, and a longer one can do no more.
const EMPTYING: f64 = 0.5;
/// Changes of state are taken as noise if they are undone within this share of the buffer's places.
const QUICK: f64 = 0.1;
/// Arrivals without work would leave a state without a drift to measure against.
const LEAST_WORK: f64 = 1e-3;

/// One range of a state's gaps.
#[derive(Clone, Copy)]
struct Atom {
    /// Its middle, in seconds.
    gap: f64,
    chance: f64,
    /// The derivative of the logarithm of its chance in the state's tilt.
    score: f64,
}

pub(super) struct Stepping<'a> {
    model: &'a PerArrival,
    /// It has the traffic's own distribution of gaps.
    start: &'a PerArrival,
    outline: Outline,
    /// The transitions that occur.
    links: Vec<(usize, usize)>,
    /// Per state.
    atoms: Vec<Vec<Atom>>,
    /// Per state, the mean size and its spread.
    sizes: Vec<(f64, f64)>,
}

/// The means of the law's quantile groups. A longer mean makes a gap g likelier by g / mean − 1.
fn exponential_atoms(mean: f64) -> Vec<Atom> {
    let (chance, integral) =
        ((QUANTILES as f64).recip(), |share: f64| if share > 0.0 { share * (1.0 - share.ln()) } else { 0.0 });
    let atom = |index: usize| {
        let gap = (integral((index + 1) as f64 * chance) - integral(index as f64 * chance)) / chance;
        Atom { gap: mean * gap, chance, score: gap - 1.0 }
    };
    (0..QUANTILES).map(atom).collect()
}

fn atoms(model: &PerArrival, gaps: &Gaps) -> Vec<Atom> {
    let weights = match gaps {
        Gaps::Weights(weights) => weights,
        Gaps::Exponential(mean) => return exponential_atoms(*mean),
        _ => return Vec::new(),
    };
    let total: f64 = weights.iter().sum();
    let chances: Vec<f64> = weights.iter().map(|weight| weight / total).collect();
    let gaps: Vec<f64> = model.ranges().iter().map(|&[from, to]| f64::midpoint(from, to)).collect();
    let shortest = gaps.iter().copied().filter(|&gap| gap > 0.0).fold(f64::INFINITY, f64::min);
    let centred = |values: Vec<f64>| {
        let mean = dot(&chances, &values);
        values.into_iter().map(|value| value - mean).collect::<Vec<_>>()
    };
    let logs = centred(gaps.iter().map(|gap| gap.max(shortest / 2.0).ln()).collect());
    let deviation = chances.iter().zip(&logs).map(|(chance, log)| chance * log * log).sum::<f64>().sqrt();
    let score =
        |log: &f64| if deviation > 1e-9 { (log / deviation).clamp(-FARTHEST_SCORE, FARTHEST_SCORE) } else { 0.0 };
    let scores = centred(logs.iter().map(score).collect());
    gaps.into_iter().zip(&chances).zip(scores).map(|((gap, &chance), score)| Atom { gap, chance, score }).collect()
}

impl<'a> Stepping<'a> {
    pub fn new(model: &'a PerArrival, start: &'a PerArrival, outline: Outline) -> Self {
        let order = model.states().len();
        let pairs = (0..order).flat_map(|from| (0..order).map(move |to| (from, to)));
        let sizes = |state: &ArrivalState| match state.sizes().filter(|sizes| sizes.mean() > 0.0) {
            Some(sizes) if outline.mean_size.is_some() => (sizes.mean(), spread(sizes)),
            _ => (0.0, 0.0),
        };
        Self {
            model,
            start,
            outline,
            links: pairs.filter(|&link| start.transitions()[link] > 0.0).collect(),
            atoms: model.states().iter().map(|state| atoms(model, state.gaps())).collect(),
            sizes: model.states().iter().map(sizes).collect(),
        }
    }

    /// The mean and the variance of each state's work, in mean arrivals of the traffic.
    fn works(&self, by_size: bool) -> Vec<(f64, f64)> {
        let work = |&(mean, spread): &(f64, f64)| match self.outline.mean_size {
            Some(usual) if by_size => ((mean / usual).max(LEAST_WORK), (mean / usual).powi(2) * spread),
            _ => (1.0, 0.0),
        };
        self.sizes.iter().map(work).collect()
    }

    /// An aim for the logarithm of a mean over all arrivals, from each state's mean and its derivatives in the state's
    /// tilt and size.
    fn of_mean(&self, wanted: f64, states: Vec<[f64; 3]>) -> Option<Aim> {
        let means: Vec<f64> = states.iter().map(|state| state[0]).collect();
        let mut derivatives = sensitivity::of_mean(self.model.transitions(), &means)?;
        keep_rows_whole(&mut derivatives.rates, self.model.transitions());
        let own = |part: usize| states.iter().zip(&derivatives.drifts).map(move |(state, weight)| weight * state[part]);
        Some(Aim {
            error: (wanted / dot(self.model.stationary(), &means)).ln(),
            gradient: self.links.iter().map(|&link| derivatives.rates[link]).chain(own(1)).chain(own(2)).collect(),
            tolerance: None,
        })
    }

    fn over_atoms(&self, state: usize, of: impl Fn(f64) -> f64) -> [f64; 3] {
        let parts = || self.atoms[state].iter().map(|atom| (atom.chance * of(atom.gap), atom.score));
        [parts().map(|part| part.0).sum(), parts().map(|part| part.0 * part.1).sum(), 0.0]
    }

    /// Aims for the share of gaps up to the ends of some ranges.
    fn of_distribution(&self) -> Vec<Aim> {
        let (mut aims, mut last) = (Vec::new(), 0.0);
        for &[_, end] in self.start.ranges() {
            let share = 1.0 - self.start.gap_tail(end);
            let up_to =
                || (0..self.atoms.len()).map(|state| self.over_atoms(state, |gap| f64::from(gap <= end))).collect();
            if end == 0.0 && share > 0.0 {
                aims.extend(self.of_mean(share * (1.0 - FEWER_TIES), up_to()));
            } else if (share - last).min(2.0 * (1.0 - share)) * HELD_POINTS >= 1.0 {
                let tolerance = Some(GAP_TOLERANCE / share);
                aims.extend(self.of_mean(share, up_to()).map(|aim| Aim { tolerance, ..aim }));
                last = share;
            }
        }
        aims
    }
}

impl Tunable for Stepping<'_> {
    fn freedoms(&self) -> Vec<f64> {
        let times = |link: (usize, usize)| {
            self.outline.arrivals * self.model.stationary()[link.0] * self.model.transitions()[link]
        };
        let of_links = self.links.iter().map(|&link| TRANSITION_FREEDOM.powi(2) + 1.0 / (times(link) + 1.0));
        let of_tilts = self.atoms.iter().map(|_| TILT_FREEDOM.powi(2));
        let of_sizes = self.sizes.iter().map(|(_, spread)| SIZE_FREEDOM.powi(2) * spread.min(1.0));
        of_links.chain(of_tilts).chain(of_sizes).collect()
    }

    /// The diffusion's grid would smear quick changes of state, so they are first turned into variance. With d the
    /// drifts and u = (I − αP)⁻¹ d, the backlog plus αu moves with the smooth drifts (1 − α) u.
    fn slopes(&self, speed: f64, places: u64, by_size: bool) -> Option<Slopes> {
        let (chances, order, works) = (self.model.transitions(), self.atoms.len(), self.works(by_size));
        let (per_second, longest) = (speed * self.outline.rate, EMPTYING * places as f64);
        let drained = |gap: f64| (per_second * gap).min(longest);
        let drains: Vec<[f64; 3]> = (0..order).map(|state| self.over_atoms(state, drained)).collect();
        let scatters: Vec<[f64; 3]> =
            (0..order).map(|state| self.over_atoms(state, |gap| (drained(gap) - drains[state][0]).powi(2))).collect();
        let drifts: Vec<f64> = works.iter().zip(&drains).map(|(work, drain)| work.0 - drain[0]).collect();

        let kept = 1.0 - (QUICK * places as f64).max(1.0).recip();
        let resolvent = markov::fundamental(&chances.scaled(kept), &vec![1.0 - kept; order]);
        let ahead = resolvent.times_column(&drifts);
        let next = chances.times_column(&ahead);
        let jump = |from: usize, to: usize| kept * (ahead[to] - next[from]);
        let mut variances: Vec<f64> = works.iter().zip(&scatters).map(|(work, scatter)| work.1 + scatter[0]).collect();
        self.links.iter().for_each(|&(from, to)| variances[from] += chances[(from, to)] * jump(from, to).powi(2));
        let inflow = Inflow {
            means: works.iter().map(|work| work.0).collect(),
            drains: works.iter().zip(&ahead).map(|(work, ahead)| work.0 - (1.0 - kept) * ahead).collect(),
            variances,
        };

        // The chain rule, back through those steps. It also gives the derivatives in the plain drifts.
        let gradient = |Derivatives { mut rates, drifts, variances }: Derivatives| {
            let mut in_ahead: Vec<f64> = drifts.iter().map(|slope| (1.0 - kept) * slope).collect();
            for &(from, to) in &self.links {
                in_ahead[to] += 2.0 * kept * variances[from] * chances[(from, to)] * jump(from, to);
            }
            let in_drifts = resolvent.after_row(&in_ahead);
            for &(from, to) in &self.links {
                rates[(from, to)] +=
                    chances[(from, to)] * jump(from, to) * (in_drifts[from] + variances[from] * jump(from, to));
            }
            keep_rows_whole(&mut rates, chances);
            let tilts =
                (0..order).map(|state| variances[state] * scatters[state][1] - in_drifts[state] * drains[state][1]);
            let sizes = (0..order).map(|state| if by_size { in_drifts[state] * works[state].0 } else { 0.0 });
            (self.links.iter().map(|&link| rates[link]).chain(tilts).chain(sizes).collect::<Vec<_>>(), in_drifts)
        };
        let [(loss, in_drifts), (wait, _)] = sensitivity::of_queue(chances, &inflow, places as f64)?.map(gradient);
        let hastened =
            |state: usize| self.over_atoms(state, |gap| if drained(gap) < longest { drained(gap) } else { 0.0 })[0];
        Some(Slopes { loss, wait, steepness: (0..order).map(|state| in_drifts[state] * hastened(state)).sum() })
    }

    fn held(&self) -> Vec<Aim> {
        let mean_gaps = (0..self.atoms.len()).map(|state| self.over_atoms(state, |gap| gap));
        let mut aims = self.of_distribution();
        aims.extend(self.of_mean(self.outline.rate.recip(), mean_gaps.collect()));
        if let Some(wanted) = self.outline.mean_size.filter(|_| self.model.mean_size().is_some()) {
            aims.extend(self.of_mean(wanted, self.sizes.iter().map(|&(mean, _)| [mean, 0.0, mean]).collect()));
        }
        aims
    }

    fn moved(&self, step: &[f64]) -> traffic_core::Result<Model> {
        let (tilts, sizes) = step[self.links.len()..].split_at(self.atoms.len());
        let mut transitions = self.model.transitions().clone();
        self.links.iter().zip(step).for_each(|(&link, step)| transitions[link] *= step.exp());
        transitions.normalise_rows();
        let state = |(index, state): (usize, &ArrivalState)| {
            let weight = |atom: &Atom| (TABLE_TOTAL * atom.chance * (tilts[index] * atom.score).exp()).ceil();
            let gaps = match state.gaps() {
                Gaps::Exponential(mean) => Gaps::Exponential(mean * tilts[index].exp()),
                _ => Gaps::Weights(self.atoms[index].iter().map(weight).collect()),
            };
            ArrivalState::new(gaps, state.sizes().map(|law| tilted(law, sizes[index])))
        };
        let states = self.model.states().iter().enumerate().map(state).collect();
        Ok(PerArrival::new(self.model.ranges().to_vec(), transitions, states)?.into())
    }
}
