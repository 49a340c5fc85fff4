//! Gaps that are Erlang, in one of a few branches.

use traffic_core::numerics::normalise;
use traffic_core::{Continuous, Mark, Matrix, Model, Result, require};

use crate::MAX_STATES;

/// Each gap is Erlang, with the order and rate of its branch.
///
/// In a hyper-Erlang law the branches are drawn independently. In an Erlang hidden Markov model they are a chain.
#[derive(Debug, Clone, PartialEq)]
pub struct Erlangs {
    pub(super) orders: Vec<usize>,
    pub(super) rates: Vec<f64>,
    pub(super) weights: Vec<f64>,
    pub(super) transitions: Option<Matrix>,
}

impl Erlangs {
    /// A hyper-Erlang law: each branch's number of phases, their rate per second, and its weight.
    pub fn new(orders: Vec<usize>, rates: Vec<f64>, mut weights: Vec<f64>) -> Result<Self> {
        let phases = orders.iter().fold(0, |sum, &order| order.saturating_add(sum));
        require!(
            !orders.contains(&0) && (1..=MAX_STATES).contains(&phases),
            "the orders must be above 0, and sum to at most {MAX_STATES}"
        );
        require!(rates.len() == orders.len() && weights.len() == orders.len(), "each branch needs a rate and a weight");
        require!(rates.iter().all(|&rate| rate > 0.0 && rate.is_finite()), "the rates must be above 0");
        let is_sound = weights.iter().all(|&weight| weight >= 0.0) && normalise(&mut weights).is_normal();
        require!(is_sound, "the weights must be at or above 0, and not all 0");
        Ok(Self { orders, rates, weights, transitions: None })
    }

    /// Makes the branches a chain, with these chances from one gap's to the next. The weights are then the first gap's.
    pub fn with_transitions(self, transitions: Matrix) -> Result<Self> {
        let is_chances =
            |row: &[f64]| row.iter().all(|&chance| chance >= 0.0) && (row.iter().sum::<f64>() - 1.0).abs() < 1e-6;
        require!(
            transitions.order() == self.orders.len() && transitions.rows().all(is_chances),
            "the transitions need a row of chances for each branch"
        );
        Ok(Self { transitions: Some(transitions), ..self })
    }

    /// The parameters of a model that [`super::ErlangEm`] made.
    pub fn of(model: &Model) -> Option<Self> {
        let orders = model.parameter_list("orders")?.into_iter().map(|order| order as usize).collect();
        let law = Self::new(orders, model.parameter_list("rates")?, model.parameter_list("weights")?).ok()?;
        model.parameter_matrix("transitions").into_iter().try_fold(law, Self::with_transitions).ok()
    }

    /// The number of phases of each branch.
    pub fn orders(&self) -> &[usize] {
        &self.orders
    }

    /// The rate of each branch's phases, per second.
    pub fn rates(&self) -> &[f64] {
        &self.rates
    }

    /// The chance of each branch; in a chain, for the first gap.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The chances from one gap's branch to the next's, if they are a chain.
    pub fn transitions(&self) -> Option<&Matrix> {
        self.transitions.as_ref()
    }

    /// The MAP with one state for each phase.
    pub fn to_map(&self) -> Result<Continuous> {
        let phases = self.orders.iter().sum();
        let firsts: Vec<usize> = (0..self.orders.len()).map(|branch| self.orders[..branch].iter().sum()).collect();
        let (mut hidden, mut arriving, mut initial) = (Matrix::zeros(phases), Matrix::zeros(phases), vec![0.0; phases]);
        for (branch, &first) in firsts.iter().enumerate() {
            let (last, rate) = (first + self.orders[branch] - 1, self.rates[branch]);
            for phase in first..last {
                hidden[(phase, phase + 1)] = rate;
            }
            let next = self.transitions().map_or(&self.weights[..], |transitions| transitions.row(branch));
            for (&to, chance) in firsts.iter().zip(next) {
                arriving[(last, to)] = rate * chance;
            }
            initial[first] = self.weights[branch];
        }
        Continuous::balanced(hidden, vec![(Mark::Batch(1), arriving)])?.with_initial(initial)
    }

    pub(super) fn to_model(&self) -> Result<Model> {
        let model = Model::from(self.to_map()?)
            .with_parameter("orders", &self.orders[..])
            .with_parameter("rates", &self.rates[..])
            .with_parameter("weights", &self.weights[..]);
        Ok(match &self.transitions {
            Some(transitions) => model.in_family("erlang-hmm").with_parameter("transitions", transitions.to_rows()),
            None => model.in_family("ph"),
        })
    }

    /// Rates are in this unit, so that all values are of a size.
    pub(super) fn flattened(&self, unit: f64) -> Vec<f64> {
        let transitions = self.transitions.iter().flat_map(Matrix::entries);
        self.rates.iter().map(|rate| rate / unit).chain(self.weights.iter().chain(transitions).copied()).collect()
    }

    /// One like this, with other values.
    pub(super) fn unflattened(&self, values: &[f64], unit: f64) -> Self {
        let branches = self.orders.len();
        let mut weights = values[branches..2 * branches].to_vec();
        normalise(&mut weights);
        let mut transitions = self.transitions.clone();
        if let Some(transitions) = &mut transitions {
            transitions.entries_mut().copy_from_slice(&values[2 * branches..]);
            transitions.normalise_rows();
        }
        let rates = values[..branches].iter().map(|rate| rate * unit).collect();
        Self { orders: self.orders.clone(), rates, weights, transitions }
    }
}
