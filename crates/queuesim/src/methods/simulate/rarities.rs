//! What a model does so seldom that a simulation may miss it. Replications that all miss it agree, and are all wrong.

use traffic_core::numerics::dot;
use traffic_core::{Continuous, CountLaw, Form, Layer, Matrix, Model, PerArrival, Process, Slotted};

/// What is expected fewer times than this in a run may be missed, or seen too seldom for an interval.
const FEWEST_VISITS: f64 = 10.0;
/// Products of chains are expanded up to this many states, which takes no time beside a simulation.
const MOST_EXPANDED: usize = 256;

/// A set of states, a count or a batch.
#[derive(Debug, Clone, Copy)]
struct Rarity {
    /// Its share of the arrivals.
    share: f64,
    /// How often it comes, per second.
    frequency: f64,
}

/// A model as one chain.
pub(super) struct Chain {
    pub model: Model,
    pub stationary: Vec<f64>,
    /// The mean transitions per second between each two states.
    pub flows: Matrix,
    /// Each state's share of the arrivals.
    shares: Vec<f64>,
}

/// Two sets of states that a transition joins, with its flow in both directions.
pub(super) struct Join {
    pub states: (usize, usize),
    pub flow: f64,
}

pub(super) struct Rarities {
    list: Vec<Rarity>,
    /// If the process is one chain of a size that can be handled.
    pub chain: Option<Chain>,
}

impl Rarities {
    pub fn of(process: &dyn Process) -> Self {
        if let Some(model) = process.underlying_model() {
            return Self { chain: None, ..Self::of(model) };
        }
        let Some(model) = process.as_model() else {
            let cycle = process.longest_cycle().map(|seconds| Rarity { share: 0.5, frequency: seconds.recip() });
            return Self { list: cycle.into_iter().collect(), chain: None };
        };
        let chain = Chain::of(model);
        let list = match (&chain, model.form()) {
            (Some(chain), _) => [chain.rare_states(), rare_amounts(&chain.model)].concat(),
            (None, Form::Superposition(whole)) => {
                let of_part = |(part, copies): &(Model, usize)| {
                    let weight = part.rate() * *copies as f64 / whole.rate();
                    Self::of(part).list.into_iter().map(move |rarity| Rarity { share: weight * rarity.share, ..rarity })
                };
                whole.parts().iter().flat_map(of_part).collect()
            }
            (None, Form::Layered(whole)) => {
                let of_layer = |layer: &Layer| {
                    let flows = flows(layer.transitions(), layer.stationary(), whole.slot());
                    rare_states(&flows, layer.stationary())
                };
                whole.layers().iter().flat_map(of_layer).collect()
            }
            (None, _) => Vec::new(),
        };
        Self { list, chain }
    }

    fn missed(&self, seconds: f64) -> impl Iterator<Item = &Rarity> {
        self.list.iter().filter(move |rarity| rarity.share > 0.0 && rarity.frequency * seconds < FEWEST_VISITS)
    }

    /// The share of arrivals about which a run of this many seconds says nothing.
    pub fn unvisited(&self, seconds: f64) -> f64 {
        self.missed(seconds).fold(0.0, |sum, rarity| sum + rarity.share).min(1.0)
    }

    /// The most that those add to the mean number ahead of an arrival: each finds the rest of its visit, or a full buffer.
    pub fn unvisited_backlog(&self, seconds: f64, rate: f64, places: f64) -> f64 {
        let backlog = |rarity: &Rarity| rarity.share * (rarity.share * rate / rarity.frequency).min(places);
        self.missed(seconds).map(backlog).sum()
    }
}

impl Chain {
    fn of(model: &Model) -> Option<Self> {
        let small = model.states() <= MOST_EXPANDED;
        match model.form() {
            Form::Continuous(own) => Some(Self::continuous(own.clone())),
            Form::Slotted(own) => Some(Self::slotted(own.clone())),
            Form::PerArrival(own) => Some(Self::per_arrival(own.clone())),
            Form::Layered(own) if small => own.expanded().ok().map(Self::slotted),
            Form::Superposition(_) if small && model.is_continuous() => {
                model.to_continuous().ok().map(Self::continuous)
            }
            _ => None,
        }
    }

    fn continuous(model: Continuous) -> Self {
        let rates = model.weighted(|mark| mark.arrivals().into()).row_sums();
        let (flows, stationary) = (flows(&model.generator(), model.stationary(), 1.0), model.stationary().to_vec());
        Self { shares: shares(&stationary, &rates), flows, stationary, model: model.into() }
    }

    fn slotted(model: Slotted) -> Self {
        let means: Vec<f64> = model.states().iter().map(|state| state.counts().mean()).collect();
        let (flows, stationary) =
            (flows(model.transitions(), model.stationary(), model.slot()), model.stationary().to_vec());
        Self { shares: shares(&stationary, &means), flows, stationary, model: model.into() }
    }

    fn per_arrival(model: PerArrival) -> Self {
        let (flows, stationary) =
            (flows(model.transitions(), model.stationary(), model.rate().recip()), model.stationary());
        let (shares, stationary) = (stationary.to_vec(), shares(stationary, &model.mean_gaps()));
        Self { shares, flows, stationary, model: model.into() }
    }

    fn rare_states(&self) -> Vec<Rarity> {
        rare_states(&self.flows, &self.shares)
    }
}

fn shares(stationary: &[f64], rates: &[f64]) -> Vec<f64> {
    let total = dot(stationary, rates);
    stationary.iter().zip(rates).map(|(share, rate)| share * rate / total).collect()
}

/// `steps` holds the rates or chances of moving, per `seconds`.
fn flows(steps: &Matrix, stationary: &[f64], seconds: f64) -> Matrix {
    Matrix::from_fn(
        steps.order(),
        |from, to| if from == to { 0.0 } else { stationary[from] * steps[(from, to)] / seconds },
    )
}

/// The transitions that join all states, the most frequent first (Kruskal). `visit` sees each with the label of
/// every state's set before the join.
pub(super) fn join_states(flows: &Matrix, mut visit: impl FnMut(&Join, &[usize])) {
    let order = flows.order();
    let pairs = (0..order).flat_map(|a| (0..a).map(move |b| (a, b)));
    let mut joins: Vec<Join> = pairs
        .map(|(a, b)| Join { states: (a, b), flow: flows[(a, b)] + flows[(b, a)] })
        .filter(|join| join.flow > 0.0)
        .collect();
    joins.sort_by(|a, b| b.flow.total_cmp(&a.flow));
    let mut labels: Vec<usize> = (0..order).collect();
    for join in joins {
        let (kept, replaced) = (labels[join.states.0], labels[join.states.1]);
        if kept != replaced {
            visit(&join, &labels);
            labels.iter_mut().filter(|label| **label == replaced).for_each(|label| *label = kept);
        }
    }
}

/// The mean transitions per second out of the states with this label.
pub(super) fn outflow(flows: &Matrix, labels: &[usize], label: usize) -> f64 {
    let leaving =
        |row: &[f64]| row.iter().zip(labels).filter(|(_, to)| **to != label).map(|(flow, _)| flow).sum::<f64>();
    flows.rows().zip(labels).filter(|(_, from)| **from == label).map(|(row, _)| leaving(row)).sum()
}

/// Of each two sets that are joined, the one with fewer arrivals.
fn rare_states(flows: &Matrix, shares: &[f64]) -> Vec<Rarity> {
    let mut list = Vec::new();
    join_states(flows, |join, labels| {
        let share = |label: usize| {
            shares.iter().zip(labels).filter(|(_, own)| **own == label).map(|(share, _)| share).sum::<f64>()
        };
        let (first, second) = (labels[join.states.0], labels[join.states.1]);
        let lesser = if share(first) < share(second) { first } else { second };
        list.push(Rarity { share: share(lesser), frequency: outflow(flows, labels, lesser) });
    });
    list
}

/// Each batch, and each count of a state's table.
fn rare_amounts(model: &Model) -> Vec<Rarity> {
    let rarity = |arrivals: f64, frequency: f64| Rarity { share: arrivals * frequency / model.rate(), frequency };
    let mut list = Vec::new();
    match model.form() {
        Form::Continuous(model) => {
            for (mark, rates) in model.marks() {
                list.push(rarity(mark.arrivals().into(), dot(model.stationary(), &rates.row_sums())));
            }
        }
        Form::Slotted(model) => {
            for (state, share) in model.states().iter().zip(model.stationary()) {
                let CountLaw::Table(table) = state.counts() else { continue };
                // A count says as much as any larger one of its state.
                let at_least = |count: u64| table.iter().filter(|pair| pair.0 >= count).map(|pair| pair.1).sum::<f64>();
                for (count, chance) in table.iter() {
                    let own = rarity(count as f64, share * chance / model.slot());
                    list.push(Rarity { frequency: share * at_least(count) / model.slot(), ..own });
                }
            }
        }
        _ => {}
    }
    list
}
