//! Exact statistics of what arrives in an interval.
//!
//! Entry (i, j) of the matrix Mₖ is E[Yᵏ; ends in j | starts in i] / k!, where Y is the amount less its mean.
//! Intervals in sequence multiply as the power series Σ Mₖ θᵏ, so any length takes a logarithmic number of steps.

use super::{Moments, Quantity};
use crate::numerics::{dot, markov, poisson};
use crate::{Continuous, CountLaw, Discrete, Form, Mark, Matrix, Model, Process, Slotted};

/// Beyond this many states a sample is far cheaper than the formulas.
const MOST_STATES: usize = 256;

/// A power series in θ up to θ⁴.
type Scalars = [f64; 5];

const FACTORIALS: Scalars = [1.0, 1.0, 2.0, 6.0, 24.0];

impl Model {
    /// Exact moments of the arrivals, or their total size, in an interval of `scale` seconds.
    ///
    /// For a slotted model the interval starts with a slot, and must be a whole number of them.
    pub fn count_moments(&self, scale: f64, quantity: Quantity) -> Option<Moments> {
        let mut cumulants = [0.0; 4];
        for (interval, copies) in self.intervals(scale, quantity)? {
            let central = |k: usize| FACTORIALS[k] * dot(&interval.stationary, &interval.series[k].row_sums());
            let own = [interval.mean, central(2), central(3), central(4) - 3.0 * central(2).powi(2)];
            crate::numerics::add_scaled(&mut cumulants, copies, &own);
        }
        cumulants.iter().all(|cumulant| cumulant.is_finite()).then(|| Moments::from_cumulants(cumulants))
    }

    /// Exact autocovariance of the counts in successive intervals of `scale` seconds, at lags 0 to `lags`.
    pub fn count_autocovariance(&self, scale: f64, lags: usize) -> Option<Vec<f64>> {
        let mut covariances = vec![0.0; lags + 1];
        for (Interval { series, stationary, .. }, copies) in self.intervals(scale, Quantity::Arrivals)? {
            covariances[0] += copies * 2.0 * dot(&stationary, &series[2].row_sums());
            let (mut row, column) = (series[1].after_row(&stationary), series[1].row_sums());
            for covariance in &mut covariances[1..] {
                *covariance += copies * dot(&row, &column);
                row = series[0].after_row(&row);
            }
        }
        Some(covariances)
    }

    /// The exact distribution of the count in an interval of `scale` seconds, if that is cheap enough.
    ///
    /// It is known for continuous models, by uniformisation, and for whole slots of slotted ones.
    pub fn count_distribution(&self, scale: f64) -> Option<Discrete> {
        (scale > 0.0 && self.states() <= MOST_STATES).then_some(())?;
        let masses = match self.form() {
            Form::Slotted(model) => slotted_distribution(model, scale),
            Form::Layered(model) => slotted_distribution(&model.expanded().ok()?, scale),
            _ if self.is_continuous() => continuous_distribution(&self.to_continuous().ok()?, scale),
            _ => None,
        }?;
        Discrete::new((0..masses.len() as u64).collect(), masses).ok()
    }

    /// One interval per independent part, with its number of copies.
    fn intervals(&self, scale: f64, quantity: Quantity) -> Option<Vec<(Interval, f64)>> {
        let unit = if quantity == Quantity::Size { self.mean_size()? } else { 1.0 };
        let mean = self.rate() * scale * unit;
        let interval = match self.form() {
            Form::Superposition(model) => {
                let part = |(model, copies): &(Model, usize)| {
                    let copies = *copies as f64;
                    Some(
                        model
                            .intervals(scale, quantity)?
                            .into_iter()
                            .map(move |(interval, own)| (interval, own * copies)),
                    )
                };
                return Some(
                    model.parts().iter().map(part).collect::<Option<Vec<_>>>()?.into_iter().flatten().collect(),
                );
            }
            _ if self.states() > MOST_STATES || !scale.is_normal() || scale < 0.0 => return None,
            Form::PerArrival(_) => return None,
            Form::Continuous(model) => continuous_interval(model, scale, mean, quantity),
            Form::Slotted(model) => slotted_interval(model, scale, mean, quantity)?,
            Form::Layered(model) => slotted_interval(&model.expanded().ok()?, scale, mean, quantity)?,
        };
        Some(vec![(interval, 1.0)])
    }
}

struct Interval {
    series: [Matrix; 5],
    stationary: Vec<f64>,
    mean: f64,
}

fn multiply(left: &[Matrix; 5], right: &[Matrix; 5]) -> [Matrix; 5] {
    std::array::from_fn(|power| {
        let mut sum = Matrix::zeros(left[0].order());
        (0..=power).for_each(|k| sum.add_product(1.0, &left[k], &right[power - k]));
        sum
    })
}

/// Two intervals in sequence. Renormalising stops the drift that repeated squaring would amplify.
fn join(left: &[Matrix; 5], right: &[Matrix; 5]) -> [Matrix; 5] {
    let mut joined = multiply(left, right);
    joined[0].normalise_rows();
    joined
}

fn one(order: usize) -> [Matrix; 5] {
    std::array::from_fn(|power| if power == 0 { Matrix::identity(order) } else { Matrix::zeros(order) })
}

/// exp of a series without a constant term.
fn exp_series(series: Scalars) -> Scalars {
    let mut result = [1.0, 0.0, 0.0, 0.0, 0.0];
    for n in 1..5 {
        result[n] = (1..=n).map(|k| k as f64 * series[k] * result[n - k]).sum::<f64>() / n as f64;
    }
    result
}

/// The moment generating function of the amount that one arrival brings.
fn one_arrival(sizes: Option<&Discrete>, quantity: Quantity) -> Scalars {
    let sizes = sizes.filter(|_| quantity == Quantity::Size);
    std::array::from_fn(|k| sizes.map_or(1.0, |sizes| sizes.moment(k as i32)) / FACTORIALS[k])
}

/// The generating function of `count` independent amounts, plus a Poisson number of them, less `centre`.
fn compound(one: Scalars, count: f64, poisson_mean: f64, centre: f64) -> Scalars {
    let mut log = [0.0; 5];
    for n in 1..5 {
        log[n] = one[n] - (1..n).map(|k| k as f64 * log[k] * one[n - k]).sum::<f64>() / n as f64;
    }
    exp_series(std::array::from_fn(|k| count * log[k] + poisson_mean * one[k] - if k == 1 { centre } else { 0.0 }))
}

fn continuous_interval(model: &Continuous, scale: f64, mean: f64, quantity: Quantity) -> Interval {
    let amount = |mark: Mark| match mark {
        Mark::Size(size) => one_arrival(Some(&Discrete::constant(size.into())), quantity),
        Mark::Batch(count) => compound(one_arrival(model.sizes(), quantity), count.into(), 0.0, 0.0),
    };
    let (n, fastest) = (model.states(), model.d0().fastest_rate());
    let squarings = markov::halvings(fastest.max(model.rate()), scale);
    let step = scale / 2f64.powi(squarings);
    let mut exponent: [Matrix; 5] = std::array::from_fn(|k| model.weighted(|mark| amount(mark)[k] * step));
    exponent[0] = model.generator().scaled(step);
    exponent[1].add_scaled(-mean * step / scale, &Matrix::identity(n));
    let (mut series, mut term) = (one(n), one(n));
    for k in 1..=28 {
        term = multiply(&term, &exponent).map(|matrix| matrix.scaled(1.0 / f64::from(k)));
        series.iter_mut().zip(&term).for_each(|(sum, term)| sum.add_scaled(1.0, term));
    }
    let series = (0..squarings).fold(series, |half, _| join(&half, &half));
    Interval { series, stationary: model.stationary().to_vec(), mean }
}

fn whole_slots(model: &Slotted, scale: f64) -> Option<u64> {
    let slots = scale / model.slot();
    (slots > 0.5 && slots < 1e18 && (slots - slots.round()).abs() <= 1e-9 * slots).then_some(slots.round() as u64)
}

fn slotted_interval(model: &Slotted, scale: f64, mean: f64, quantity: Quantity) -> Option<Interval> {
    let slots = whole_slots(model, scale)?;
    let centre = mean / slots as f64;
    let amount = |state: &crate::SlotState| {
        let one = one_arrival(state.sizes(), quantity);
        match state.counts() {
            CountLaw::Poisson(mean) => compound(one, 0.0, *mean, centre),
            CountLaw::ShiftedPoisson(shift, mean) => compound(one, *shift as f64, *mean, centre),
            CountLaw::Table(table) => table.iter().fold([0.0; 5], |mut sum, (count, probability)| {
                crate::numerics::add_scaled(&mut sum, probability, &compound(one, count as f64, 0.0, centre));
                sum
            }),
        }
    };
    let amounts: Vec<Scalars> = model.states().iter().map(amount).collect();
    let slot =
        std::array::from_fn(|k| Matrix::from_fn(amounts.len(), |i, j| amounts[i][k] * model.transitions()[(i, j)]));
    let mut series = one(amounts.len());
    for bit in (0..=slots.ilog2()).rev() {
        series = join(&series, &series);
        if slots >> bit & 1 == 1 {
            series = join(&series, &slot);
        }
    }
    Some(Interval { series, stationary: model.stationary().to_vec(), mean })
}

/// The most multiplications to spend on a count distribution.
const DISTRIBUTION_BUDGET: f64 = 2e9;

fn continuous_distribution(model: &Continuous, scale: f64) -> Option<Vec<f64>> {
    let (n, fastest, batch) = (model.states(), model.d0().fastest_rate(), model.largest_batch() as usize);
    let jumps = fastest * scale + 10.0 * (fastest * scale).sqrt() + 20.0;
    (jumps * jumps * (batch * n * n * (model.marks().len() + 1)) as f64 <= DISTRIBUTION_BUDGET).then_some(())?;
    let hidden = (0, Matrix::identity(n).plus(1.0 / fastest, model.d0()));
    let marked = model.marks().iter().map(|(mark, rates)| (mark.arrivals() as usize, rates.scaled(1.0 / fastest)));
    let steps: Vec<_> = marked.chain([hidden]).collect();
    let (mut rows, mut masses) = (vec![model.stationary().to_vec()], Vec::new());
    for weight in poisson::weights(fastest * scale, 1e-17) {
        masses.resize(rows.len(), 0.0);
        let mut next = vec![vec![0.0; n]; rows.len() + batch];
        for (count, row) in rows.iter().enumerate() {
            masses[count] += weight * row.iter().sum::<f64>();
            steps.iter().for_each(|(added, step)| step.add_after_row(row, &mut next[count + added]));
        }
        rows = next;
    }
    Some(masses)
}

fn slotted_distribution(model: &Slotted, scale: f64) -> Option<Vec<f64>> {
    let (slots, n) = (whole_slots(model, scale)?, model.states().len());
    let reach = |law: &CountLaw| match law {
        CountLaw::Table(table) => table.values().iter().max().map_or(0.0, |&count| count as f64),
        _ => law.mean() + 10.0 * law.mean().sqrt() + 20.0,
    };
    let most = model.states().iter().map(|state| reach(state.counts())).fold(1.0, f64::max);
    ((slots as f64).powi(2) * most * n as f64 * (most + n as f64) <= DISTRIBUTION_BUDGET).then_some(())?;
    let law = |count: u64| model.states().iter().map(|state| state.counts().probability(count)).collect();
    let laws: Vec<Vec<f64>> = (0..=most as u64).map(law).collect();
    let mut rows = vec![model.stationary().to_vec()];
    for _ in 0..slots {
        let mut next = vec![vec![0.0; n]; rows.len() + laws.len() - 1];
        for (count, row) in rows.iter().enumerate() {
            for (sum, law) in next[count..].iter_mut().zip(&laws) {
                sum.iter_mut().zip(row).zip(law).for_each(|((sum, mass), probability)| *sum += mass * probability);
            }
        }
        rows = next.iter().map(|row| model.transitions().after_row(row)).collect();
    }
    Some(rows.iter().map(|row| row.iter().sum()).collect())
}
