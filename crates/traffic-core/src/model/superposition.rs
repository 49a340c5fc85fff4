use std::collections::BTreeMap;

use super::check_states;
use crate::{Continuous, Discrete, Error, Mark, Matrix, Model, Process, Result, require};

/// The most independent sources in one superposition, nested ones included.
const MAX_SOURCES: usize = 100_000;

/// Independent models that feed one stream. It stays a list until it is expanded.
#[derive(Debug, Clone, PartialEq)]
pub struct Superposition {
    parts: Vec<(Model, usize)>,
}

impl Superposition {
    /// Each model with its number of independent copies.
    pub fn new(parts: Vec<(Model, usize)>) -> Result<Self> {
        require!(!parts.is_empty(), "a superposition needs at least one part");
        require!(parts.iter().all(|part| part.1 > 0), "a part needs at least one copy");
        crate::check_units(&parts)?;
        let superposition = Self { parts };
        if superposition.sources() > MAX_SOURCES {
            return Err(Error::TooLarge(format!(
                "{} sources are above the limit of {MAX_SOURCES}",
                superposition.sources()
            )));
        }
        Ok(superposition)
    }

    /// Each model with its number of copies.
    pub fn parts(&self) -> &[(Model, usize)] {
        &self.parts
    }

    fn sources(&self) -> usize {
        let within =
            |model: &Model| if let crate::Form::Superposition(inner) = model.form() { inner.sources() } else { 1 };
        self.parts.iter().fold(0, |sum, (model, copies)| copies.saturating_mul(within(model)).saturating_add(sum))
    }

    pub(super) fn map(self, change: impl Fn(Model) -> Result<Model>) -> Result<Self> {
        Self::new(self.parts.into_iter().map(|(model, copies)| Ok((change(model)?, copies))).collect::<Result<_>>()?)
    }

    /// Copies of one model are interchangeable, so a state only counts how many are in each of the model's states.
    pub(super) fn states(&self) -> usize {
        let occupancies = |states: usize, copies: usize| {
            let choose = (1..=copies).fold(1.0, |ways, k| ways * (states as f64 - 1.0 + k as f64) / k as f64);
            choose.round() as usize
        };
        self.parts.iter().fold(1, |states, (model, copies)| states.saturating_mul(occupancies(model.states(), *copies)))
    }

    pub(super) fn size_distribution(&self) -> Option<Discrete> {
        let sizes: Vec<Discrete> = self.parts.iter().map(|part| part.0.size_distribution()).collect::<Option<_>>()?;
        Discrete::mixture(self.parts.iter().map(|(model, copies)| model.rate() * *copies as f64).zip(&sizes)).ok()
    }

    pub(super) fn expanded(&self) -> Result<Continuous> {
        check_states(self.states())?;
        let parts: Vec<Continuous> = self.parts.iter().map(|part| part.0.to_continuous()).collect::<Result<_>>()?;
        let shared = parts[0].sizes().filter(|&sizes| parts.iter().all(|part| part.sizes() == Some(sizes)));
        let classes = shared.is_none() && self.mean_size().is_some();
        let mut d0 = Matrix::zeros(1);
        let mut marks: BTreeMap<Mark, Matrix> = BTreeMap::new();
        for (part, (_, copies)) in parts.iter().zip(&self.parts) {
            let occupancies = Occupancies::new(part.states(), *copies);
            let (before, added) = (Matrix::identity(d0.order()), Matrix::identity(occupancies.0.len()));
            d0 = d0.kronecker_sum(&occupancies.lift(part.d0()));
            marks.values_mut().for_each(|rates| *rates = rates.kronecker_product(&added));
            for (mark, rates) in common_marks(part, classes)? {
                let lifted = before.kronecker_product(&occupancies.lift(&rates));
                marks.entry(mark).or_insert_with(|| Matrix::zeros(d0.order())).add_scaled(1.0, &lifted);
            }
        }
        let model = Continuous::balanced(d0, marks.into_iter().collect())?;
        shared.into_iter().try_fold(model, |model, sizes| model.with_sizes(sizes.clone()))
    }
}

/// A part's marks as length classes, or else as plain batches.
fn common_marks(part: &Continuous, classes: bool) -> Result<Vec<(Mark, Matrix)>> {
    Ok(match part.sizes() {
        _ if !classes => {
            part.marks().iter().map(|(mark, rates)| (Mark::Batch(mark.arrivals()), rates.clone())).collect()
        }
        None => part.marks().to_vec(),
        Some(sizes) => {
            require!(part.largest_batch() == 1, "parts with batches and different sizes do not form one BMAP");
            sizes.iter().map(|(size, probability)| (Mark::Size(size as u32), part.d1().scaled(probability))).collect()
        }
    })
}

/// Every way to spread the copies over the states, with its index.
struct Occupancies(BTreeMap<Vec<usize>, usize>);

impl Occupancies {
    fn new(states: usize, copies: usize) -> Self {
        let mut partial = vec![(Vec::new(), copies)];
        for state in 1..=states {
            let extend = |(counts, left): (Vec<usize>, usize)| {
                let fewest = if state == states { left } else { 0 };
                (fewest..=left).rev().map(move |here| ([&counts[..], &[here]].concat(), left - here))
            };
            partial = partial.into_iter().flat_map(extend).collect();
        }
        Self(partial.into_iter().map(|way| way.0).zip(0..).collect())
    }

    /// The rates between occupancies when each copy moves at `rates`.
    fn lift(&self, rates: &Matrix) -> Matrix {
        let mut lifted = Matrix::zeros(self.0.len());
        for (counts, &row) in &self.0 {
            for from in (0..counts.len()).filter(|&from| counts[from] > 0) {
                for to in (0..counts.len()).filter(|&to| rates[(from, to)] != 0.0) {
                    let mut moved = counts.clone();
                    moved[from] -= 1;
                    moved[to] += 1;
                    lifted[(row, self.0[&moved])] += counts[from] as f64 * rates[(from, to)];
                }
            }
        }
        lifted
    }
}
