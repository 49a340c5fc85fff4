//! Splits a chain into phases that it seldom leaves, such as a quiet day and a busy ten minutes.
//!
//! Once the queue has settled in a phase, the rest of the visit is more of the same. So a short stretch stands for
//! all of it, and a simulation sees many visits for the price of a part of one.

use traffic_core::{Continuous, Form, Matrix, Model, Process, Slotted};

use super::rarities::{Chain, join_states, outflow};
use crate::describe::station::Station;

/// States are of one phase if a plain run would move between them this often.
const FREQUENT: f64 = 1000.0;
/// A phase must mix this many times per visit, so that where it is entered and left does not matter.
const LEAST_MIXING: f64 = 100.0;
/// A queue counts as settled after this many of its relaxation times.
const SETTLING: f64 = 10.0;
/// The arrivals in the stretch that stands for a visit: at least, and at most unless settling takes longer.
const STRETCH: [f64; 2] = [500.0, 16_000.0];
/// A replication should see about this many visits of each phase, if the stretches can be short enough.
const VISITS_WANTED: f64 = 8.0;

pub(super) struct Phase {
    /// `None` if it has no arrivals.
    pub model: Option<Model>,
    /// The load while it lasts.
    pub load: f64,
    /// Seconds: a mean visit, the time that an empty queue takes to settle, and the stretch.
    pub visit: f64,
    pub settling: f64,
    pub stretch: f64,
    /// The mean transitions per second to each phase.
    pub flows: Vec<f64>,
}

pub(super) struct Phases {
    pub list: Vec<Phase>,
    /// The phase in which the most time is passed over. Each cycle starts with the queue settled in it.
    pub home: usize,
    /// The mean arrivals that are run per cycle.
    pub cycle_cost: f64,
}

impl Phase {
    fn rate(&self) -> f64 {
        self.model.as_ref().map_or(0.0, Model::rate)
    }

    fn frequency(&self) -> f64 {
        self.flows.iter().sum()
    }

    /// Whether a visit is so long that all of them can be taken to have the mean length.
    pub fn outlasts(&self, settling: f64) -> bool {
        4.0 * (settling + self.stretch) < self.visit
    }
}

impl Phases {
    /// `None` if a plain run would do, or passing over would not be sound or not affordable.
    /// `seconds` is the length of a plain run, and `quota` the arrivals that one replication may use.
    pub fn of(chain: &Chain, station: Station, seconds: f64, quota: f64) -> Option<Self> {
        let (labels, slowest_joins) = label_states(chain, seconds);
        let mut names: Vec<usize> =
            (0..labels.len()).filter(|&state| chain.stationary[state] > 0.0).map(|state| labels[state]).collect();
        names.sort_unstable();
        names.dedup();
        if names.len() < 2 {
            return None;
        }
        let arrivals = (quota / VISITS_WANTED / 2.0 / names.len() as f64).clamp(STRETCH[0], STRETCH[1]);
        let members = |name: usize| (0..labels.len()).filter(|&state| labels[state] == name).collect::<Vec<_>>();
        let mut list = Vec::new();
        for &name in &names {
            let (states, leaving) = (members(name), outflow(&chain.flows, &labels, name));
            if slowest_joins[name] < LEAST_MIXING * leaving {
                return None;
            }
            let flow_to = |&other: &usize| {
                let between = |to: usize| states.iter().map(|&from| chain.flows[(from, to)]).sum::<f64>();
                if other == name { 0.0 } else { members(other).into_iter().map(between).sum() }
            };
            let share: f64 = states.iter().map(|&state| chain.stationary[state]).sum();
            let model = restricted(&chain.model, &states)?;
            let (rate, load) =
                (model.as_ref().map_or(0.0, Model::rate), model.as_ref().map_or(0.0, |model| station.load_of(model)));
            let burstiness =
                model.as_ref().map_or(1.0, |model| burstiness(model, SETTLING * share / slowest_joins[name]));
            let settling = SETTLING * (relaxation(station, load, burstiness) + share / slowest_joins[name]);
            let stretch = if rate > 0.0 { settling.max(arrivals / rate) } else { settling };
            list.push(Phase {
                model,
                load,
                visit: share / leaving,
                settling,
                stretch,
                flows: names.iter().map(flow_to).collect(),
            });
        }
        let time = |index: usize| list[index].visit * list[index].frequency();
        let settles = |&index: &usize| list[index].load < 1.0 && list[index].outlasts(list[index].settling);
        let home = (0..list.len()).filter(settles).max_by(|&a, &b| time(a).total_cmp(&time(b)))?;
        let cycle_cost = cycle_cost(&list, home, station);
        (cycle_cost <= quota).then_some(Self { list, home, cycle_cost })
    }
}

/// Each state's phase; and per label, the flow of the least frequent transition that holds the phase together.
fn label_states(chain: &Chain, seconds: f64) -> (Vec<usize>, Vec<f64>) {
    let order = chain.flows.order();
    let (mut labels, mut slowest): (Vec<usize>, _) = ((0..order).collect(), vec![f64::INFINITY; order]);
    join_states(&chain.flows, |join, before| {
        if join.flow * seconds >= FREQUENT {
            let (kept, replaced) = (before[join.states.0], before[join.states.1]);
            labels = before.iter().map(|&label| if label == replaced { kept } else { label }).collect();
            slowest[kept] = join.flow;
        }
    });
    (labels, slowest)
}

/// The model while it stays in these states, or `Some(None)` if they have no arrivals. `None` if that is not a
/// model, or if a batch would be lost with the transition that brings it.
fn restricted(model: &Model, states: &[usize]) -> Option<Option<Model>> {
    let part = |matrix: &Matrix| Matrix::from_fn(states.len(), |from, to| matrix[(states[from], states[to])]);
    match model.form() {
        Form::Continuous(model) => {
            let leaves = |rates: &Matrix| {
                states
                    .iter()
                    .any(|&from| (0..model.states()).any(|to| rates[(from, to)] > 0.0 && !states.contains(&to)))
            };
            if model.marks().iter().any(|(mark, rates)| mark.arrivals() > 1 && leaves(rates)) {
                return None;
            } else if part(&model.d1()).largest() == 0.0 {
                return Some(None);
            }
            let marks = model.marks().iter().map(|(mark, rates)| (*mark, part(rates))).collect();
            let own = Model::from(Continuous::balanced(part(model.d0()), marks).ok()?);
            Some(Some(own.or_sizes(model.sizes().cloned()).ok()?))
        }
        Form::Slotted(model) => {
            let own: Vec<_> = states.iter().map(|&state| model.states()[state].clone()).collect();
            if own.iter().all(|state| state.counts().mean() == 0.0) {
                return Some(None);
            }
            let mut transitions = part(model.transitions());
            for (state, staying) in transitions.row_sums().into_iter().enumerate() {
                transitions[(state, state)] += (1.0 - staying).max(0.0);
            }
            Some(Some(Slotted::new(model.slot(), transitions, own).ok()?.into()))
        }
        _ => None,
    }
}

/// The index of dispersion of its counts over this many seconds, or over a slot; at least Poisson's.
fn burstiness(model: &Model, seconds: f64) -> f64 {
    let seconds = seconds.max(100.0 / model.rate());
    let scale = model.slot().map_or(seconds, |slot| slot * (seconds / slot).ceil());
    let moments = model.count_moments(scale, traffic_core::stats::Quantity::Arrivals);
    moments.map_or(1.0, |moments| moments.dispersion().max(1.0))
}

/// Seconds, from the diffusion that approximates the queue: the pool's memory, and then the backlog's.
fn relaxation(station: Station, load: f64, burstiness: f64) -> f64 {
    let (places, variance) = (station.places(), burstiness + station.service_scv);
    let by_drift = if load < 1.0 { 2.0 * variance / (1.0 - load).powi(2) } else { places / (load - 1.0) };
    let services = by_drift.min(places * places);
    station.service_time * ((1.0 + station.service_scv) / 2.0 + services / station.servers as f64)
}

fn cycle_cost(phases: &[Phase], home: usize, station: Station) -> f64 {
    let cost = |phase: &Phase| {
        let backlog = (phase.rate() * phase.visit * (1.0 - 1.0 / phase.load).max(0.0)).min(station.places());
        let draining = DRAINING * backlog / (1.0 - phases[home].load);
        (phase.rate() * phase.visit.min(phase.settling + phase.stretch) + draining) * phase.frequency()
    };
    phases.iter().map(cost).sum::<f64>() / phases[home].frequency()
}

/// An inherited backlog is given this many times its fluid's time to drain.
pub(super) const DRAINING: f64 = 1.5;
