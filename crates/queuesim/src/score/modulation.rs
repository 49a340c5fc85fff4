//! A slotted model or an MMPP as calibration sees it: a list of logarithms that can be moved.
//!
//! They are, in order: the transitions, each state's mean count, each state's mean size, and each group's clumping.

use traffic_core::numerics::add_scaled;
use traffic_core::{Continuous, CountLaw, Discrete, Form, Mark, Matrix, Model, SlotState, Slotted};

use super::sensitivity::{Derivatives, Inflow};

/// Busy and quiet states have a clumping of their own.
pub(super) const CLUMPING_GROUPS: usize = 2;
/// The prior deviations of the logarithms of a clumping, and of a state's mean count or size.
const CLUMPING_FREEDOM: f64 = 0.15;
const MEAN_FREEDOM: f64 = 0.1;
/// What is left of the deviation of a transition that was counted very often: traffic is not quite Markovian.
const TRANSITION_FREEDOM: f64 = 0.15;

/// A modulating chain with what each state sends, per second.
pub(super) struct Modulation<'a> {
    model: &'a Model,
    pub rates: Matrix,
    pub arrivals: Inflow,
    pub by_size: Inflow,
    stationary: &'a [f64],
    /// How far each state's mean count, then mean size, can move: the variance of its law over its squared mean.
    leeway: Vec<f64>,
}

fn spread(law: &Discrete) -> f64 {
    (law.moment(2) / law.mean().powi(2) - 1.0).max(0.0)
}

/// The law reweighted exponentially, so that the logarithm of its mean moves by about `step`.
fn tilted(law: &Discrete, step: f64) -> Discrete {
    let (mean, slope) = (law.mean(), step / spread(law).max(1e-9));
    let weight = |(value, share): (u64, f64)| {
        (1e7 * share * (slope * (value as f64 / mean - 1.0)).clamp(-1.0, 1.0).exp()).ceil()
    };
    Discrete::new(law.values().to_vec(), law.iter().map(weight).collect()).unwrap_or_else(|_| law.clone())
}

/// The sizes of an MMPP's length classes, weighted by their rates in one state.
fn classes_in(model: &Continuous, state: usize) -> Option<Discrete> {
    let class = |(mark, rates): &(Mark, Matrix)| {
        if let Mark::Size(size) = mark { Some((u64::from(*size), rates[(state, state)])) } else { None }
    };
    let (values, weights) = model.marks().iter().filter_map(class).unzip();
    Discrete::new(values, weights).ok()
}

impl<'a> Modulation<'a> {
    pub fn of(model: &'a Model, mean_size: f64) -> Option<Self> {
        /// The mean and the variance of the count per second, its leeway, and the sizes.
        type State = (f64, f64, f64, Option<Discrete>);
        let (rates, stationary, states): (_, _, Vec<State>) = match model.form() {
            Form::Slotted(own) => {
                let state = |state: &SlotState| {
                    let (mean, sizes) = (state.counts().mean(), state.sizes().cloned());
                    let (variance, leeway) = if let CountLaw::Table(law) = state.counts() {
                        (spread(law) * mean * mean, spread(law))
                    } else {
                        (mean, 1.0)
                    };
                    (mean / own.slot(), variance / own.slot(), leeway, sizes)
                };
                (
                    own.transitions().scaled(own.slot().recip()),
                    own.stationary(),
                    own.states().iter().map(state).collect(),
                )
            }
            Form::Continuous(own) if own.is_mmpp() => {
                let state =
                    |(state, rate): (usize, f64)| (rate, rate, 1.0, classes_in(own, state).or(own.sizes().cloned()));
                (own.generator(), own.stationary(), own.d1().row_sums().into_iter().enumerate().map(state).collect())
            }
            _ => return None,
        };
        let inflow = |by_size: bool| {
            let state = |(mean, variance, _, sizes): &(f64, f64, f64, Option<Discrete>)| {
                let (size, spread) = sizes
                    .as_ref()
                    .filter(|_| by_size)
                    .map_or((1.0, 0.0), |sizes| (sizes.mean() / mean_size, spread(sizes)));
                (mean * size, size * size * (variance + mean * spread))
            };
            let (means, variances) = states.iter().map(state).unzip();
            Inflow { means, variances }
        };
        let own_sizes = !matches!(model.form(), Form::Continuous(own) if !own.has_size_classes());
        let leeway = states
            .iter()
            .map(|state| state.2)
            .chain(states.iter().map(|state| state.3.as_ref().filter(|_| own_sizes).map_or(0.0, spread)))
            .collect();
        (states.len() > 1).then(|| Self {
            model,
            rates,
            arrivals: inflow(false),
            by_size: inflow(true),
            stationary,
            leeway,
        })
    }

    /// The prior variances. That of a transition falls with the times that it occurs in `duration` seconds.
    pub fn freedoms(&self, duration: f64) -> Vec<f64> {
        let of_row =
            |(row, share): (&[f64], &f64)| {
                row.iter()
                    .map(|rate| {
                        if *rate > 0.0 {
                            TRANSITION_FREEDOM.powi(2) + 1.0 / (duration * share * rate + 1.0)
                        } else {
                            0.0
                        }
                    })
                    .collect::<Vec<_>>()
            };
        let means = self.leeway.iter().map(|leeway| MEAN_FREEDOM.powi(2).min(0.06 * leeway));
        self.rates
            .rows()
            .zip(self.stationary)
            .flat_map(of_row)
            .chain(means)
            .chain([CLUMPING_FREEDOM.powi(2); CLUMPING_GROUPS])
            .collect()
    }

    /// One measure's derivatives in all the logarithms.
    pub fn gradient(
        &self,
        Derivatives { mut rates, means }: Derivatives,
        by_size: bool,
        clumping: [f64; CLUMPING_GROUPS],
    ) -> Vec<f64> {
        if let Form::Slotted(own) = self.model.form() {
            // A row of chances must sum to 1, so raising one lowers the others.
            for (state, chances) in own.transitions().rows().enumerate() {
                let total: f64 = rates.row(state).iter().sum();
                add_scaled(rates.row_mut(state), -total, chances);
            }
        }
        let sizes = means.iter().map(|slope| if by_size { *slope } else { 0.0 });
        rates.entries().iter().chain(&means).copied().chain(sizes).chain(clumping).collect()
    }

    pub fn logarithms(&self) -> usize {
        self.rates.entries().len() + self.leeway.len() + CLUMPING_GROUPS
    }

    pub fn moved(&self, step: &[f64]) -> Option<Model> {
        let n = self.rates.order();
        let (counts, sizes, clumping) = (&step[n * n..], &step[n * n + n..], &step[n * n + 2 * n..]);
        let scaled = |matrix: &Matrix| Matrix::from_fn(n, |from, to| matrix[(from, to)] * step[from * n + to].exp());
        match self.model.form() {
            Form::Slotted(own) => {
                let mut transitions = scaled(own.transitions());
                transitions.normalise_rows();
                let state = |(index, state): (usize, &SlotState)| {
                    let law = match state.counts() {
                        CountLaw::Table(law) => CountLaw::Table(tilted(law, counts[index])),
                        law => CountLaw::Poisson(law.mean() * counts[index].exp()),
                    };
                    let scv = state.spacing_scv()
                        * clumping[usize::from(state.counts().mean() > 1.5 * own.mean_count())].exp();
                    state
                        .clone()
                        .with_counts(law)
                        .with_sizes(state.sizes().map(|law| tilted(law, sizes[index])))
                        .with_spacing_scv(scv.min(1500.0))
                };
                Slotted::new(own.slot(), transitions, own.states().iter().enumerate().map(state).collect())
                    .ok()
                    .map(Model::from)
            }
            Form::Continuous(own) => {
                let mut marks = own.marks().to_vec();
                for state in 0..n {
                    let shares = classes_in(own, state)
                        .map(|law| tilted(&law, sizes[state]).iter().map(|class| class.1).collect::<Vec<_>>());
                    for (index, mark) in marks.iter_mut().enumerate() {
                        mark.1[(state, state)] = self.arrivals.means[state]
                            * counts[state].exp()
                            * shares.as_ref().map_or(1.0, |shares| shares[index]);
                    }
                }
                Model::from(Continuous::balanced(scaled(own.d0()), marks).ok()?).or_sizes(own.sizes().cloned()).ok()
            }
            _ => None,
        }
    }
}
