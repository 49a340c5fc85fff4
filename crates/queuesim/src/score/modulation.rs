//! Calibration's view of a slotted model or an MMPP: a chain that moves in time, with what each state sends.
//!
//! Its parameters are the logarithms of the transitions, then of each state's mean count, then of its mean size.

use traffic_core::numerics::dot;
use traffic_core::{Continuous, CountLaw, Discrete, Form, Mark, Matrix, Model, SlotState, Slotted};

use super::feed::Outline;
use super::sensitivity::{self, Derivatives, Inflow};
use super::tunable::{Aim, Slopes, Tunable, keep_rows_whole, spread, tilted};

/// What is left of the deviation of a transition that was counted very often: traffic is not quite Markovian.
const TRANSITION_FREEDOM: f64 = 0.15;
/// The prior deviation of the logarithm of a state's mean count or size,
const MEAN_FREEDOM: f64 = 0.1;
/// but no more than this many of its own deviations, which reweighting its table can reach.
const TILT_FREEDOM: f64 = 0.25;

pub(super) struct Modulation<'a> {
    chain: Chain<'a>,
    outline: Outline,
    /// Per second.
    rates: Matrix,
    stationary: &'a [f64],
    states: Vec<State>,
}

#[derive(Clone, Copy)]
enum Chain<'a> {
    Slotted(&'a Slotted),
    Mmpp(&'a Continuous),
}

struct State {
    /// Of the count, per second.
    mean: f64,
    variance: f64,
    /// The spread of its table of counts, which bounds how far their mean can move.
    leeway: f64,
    sizes: Option<Discrete>,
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
    pub fn of(model: &'a Model, outline: Outline) -> Option<Self> {
        match model.form() {
            Form::Slotted(own) => {
                let state = |state: &SlotState| {
                    let (mean, sizes) = (state.counts().mean(), state.sizes().cloned());
                    let (variance, leeway) = match state.counts() {
                        CountLaw::Table(law) => (spread(law) * mean * mean, spread(law)),
                        _ => (mean, 1.0),
                    };
                    State { mean: mean / own.slot(), variance: variance / own.slot(), leeway, sizes }
                };
                let (rates, states) = (own.transitions().scaled(own.slot().recip()), own.states().iter().map(state));
                let chain = Chain::Slotted(own);
                Some(Self { chain, outline, rates, stationary: own.stationary(), states: states.collect() })
            }
            Form::Continuous(own) if own.is_mmpp() => {
                let state = |(state, mean): (usize, f64)| State {
                    mean,
                    variance: mean,
                    leeway: 1.0,
                    sizes: classes_in(own, state).or(own.sizes().cloned()),
                };
                let states = own.d1().row_sums().into_iter().enumerate().map(state).collect();
                Some(Self {
                    chain: Chain::Mmpp(own),
                    outline,
                    rates: own.generator(),
                    stationary: own.stationary(),
                    states,
                })
            }
            _ => None,
        }
    }

    fn inflow(&self, by_size: bool, drain: f64) -> Inflow {
        let work = |state: &State| {
            let (size, spread) = match (&state.sizes, self.outline.mean_size) {
                (Some(sizes), Some(usual)) if by_size => (sizes.mean() / usual, spread(sizes)),
                _ => (1.0, 0.0),
            };
            (state.mean * size, size * size * (state.variance + state.mean * spread))
        };
        let (means, variances) = self.states.iter().map(work).unzip();
        Inflow { means, variances, drains: vec![drain; self.states.len()] }
    }

    fn gradient(&self, Derivatives { mut rates, drifts, .. }: Derivatives, inflow: &Inflow, by_size: bool) -> Vec<f64> {
        if let Chain::Slotted(own) = self.chain {
            keep_rows_whole(&mut rates, own.transitions());
        }
        let means = || drifts.iter().zip(&inflow.means).map(|(drift, mean)| drift * mean);
        let sizes = means().map(|slope| if by_size { slope } else { 0.0 });
        rates.entries().iter().copied().chain(means()).chain(sizes).collect()
    }
}

impl Tunable for Modulation<'_> {
    fn freedoms(&self) -> Vec<f64> {
        let own_sizes = !matches!(self.chain, Chain::Mmpp(own) if !own.has_size_classes());
        let of_sizes = |state: &State| state.sizes.as_ref().filter(|_| own_sizes).map_or(0.0, spread);
        let mean_freedom = |spread: f64| MEAN_FREEDOM.powi(2).min(TILT_FREEDOM.powi(2) * spread);
        let (seconds, mut freedoms) = (self.outline.arrivals / self.outline.rate, Vec::new());
        for (rates, share) in self.rates.rows().zip(self.stationary) {
            let freedom = |times: f64| if times > 0.0 { TRANSITION_FREEDOM.powi(2) + 1.0 / (times + 1.0) } else { 0.0 };
            freedoms.extend(rates.iter().map(|rate| freedom(seconds * share * rate)));
        }
        freedoms.extend(self.states.iter().map(|state| mean_freedom(state.leeway)));
        freedoms.extend(self.states.iter().map(|state| mean_freedom(of_sizes(state))));
        freedoms
    }

    fn slopes(&self, speed: f64, places: u64, by_size: bool) -> Option<Slopes> {
        let inflow = self.inflow(by_size, speed * self.outline.rate);
        let [loss, wait] = sensitivity::of_queue(&self.rates, &inflow, places as f64)?;
        let steepness = dot(&loss.drifts, &inflow.drains);
        Some(Slopes {
            loss: self.gradient(loss, &inflow, by_size),
            wait: self.gradient(wait, &inflow, by_size),
            steepness,
        })
    }

    fn held(&self) -> Vec<Aim> {
        let has_sizes = self.outline.mean_size.is_some() && self.states.iter().any(|state| state.sizes.is_some());
        let aim = |by_size: bool| {
            let inflow = self.inflow(by_size, 0.0);
            let gradient = self.gradient(sensitivity::of_mean(&self.rates, &inflow.means)?, &inflow, by_size);
            Some(Aim {
                error: (self.outline.rate / dot(self.stationary, &inflow.means)).ln(),
                gradient,
                tolerance: None,
            })
        };
        [false, true].into_iter().filter(|&by_size| has_sizes || !by_size).filter_map(aim).collect()
    }

    fn moved(&self, step: &[f64]) -> traffic_core::Result<Model> {
        let order = self.states.len();
        let (counts, sizes) = step[order * order..].split_at(order);
        let stepped =
            |matrix: &Matrix| Matrix::from_fn(order, |from, to| matrix[(from, to)] * step[from * order + to].exp());
        match self.chain {
            Chain::Slotted(own) => {
                let mut transitions = stepped(own.transitions());
                transitions.normalise_rows();
                let state = |(index, state): (usize, &SlotState)| {
                    let law = match state.counts() {
                        CountLaw::Table(law) => CountLaw::Table(tilted(law, counts[index])),
                        law => CountLaw::Poisson(law.mean() * counts[index].exp()),
                    };
                    state.clone().with_counts(law).with_sizes(state.sizes().map(|law| tilted(law, sizes[index])))
                };
                Ok(Slotted::new(own.slot(), transitions, own.states().iter().enumerate().map(state).collect())?.into())
            }
            Chain::Mmpp(own) => {
                let mut marks = own.marks().to_vec();
                for (index, state) in self.states.iter().enumerate() {
                    let classes = classes_in(own, index).map(|law| tilted(&law, sizes[index]));
                    let mut shares = classes.iter().flat_map(Discrete::iter).map(|class| class.1);
                    for (_, rates) in &mut marks {
                        rates[(index, index)] = state.mean * counts[index].exp() * shares.next().unwrap_or(1.0);
                    }
                }
                Model::from(Continuous::balanced(stepped(own.d0()), marks)?).or_sizes(own.sizes().cloned())
            }
        }
    }
}
