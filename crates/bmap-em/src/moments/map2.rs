//! The MAP of two states that has three given moments and a given correlation at lag 1.
//!
//! Its form is that of Bodrog, Heindl, Horváth and Telek, "A Markovian Canonical Form of Second-Order Matrix-Exponential
//! Processes", which every such MAP has. The bounds on the moments are Telek and Heindl's, for two phases.

use traffic_core::numerics::optimise::bisect;
use traffic_core::{Continuous, Error, Fitted, Mark, Matrix, Model, Result, Trace, require};

use super::{PhaseType, ROUNDING, Shape, broken, fitted, statistics_of};

const NAME: &str = "a MAP(2)";

/// D0 is `[[−λ₁, (1 − a)λ₁], [0, −λ₂]]`, and correlations fall by the factor γ with each lag.
///
/// For γ = ab, D1 is `[[aλ₁, 0], [(1 − b)λ₂, bλ₂]]`. For γ = −ab, its columns are exchanged.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Map2 {
    /// λ₁ and λ₂, per second. The first is no higher.
    pub rates: [f64; 2],
    /// A probability.
    pub a: f64,
    /// A probability.
    pub b: f64,
    /// The factor between successive correlations.
    pub gamma: f64,
}

impl Map2 {
    /// The MAP with these raw moments of its gaps, in powers of seconds, and this correlation of successive gaps. The
    /// error names the bound that they break.
    ///
    /// ```
    /// let map = bmap_em::Map2::from_moments([1.0, 4.0, 40.0], 0.2)?.to_map()?;
    /// assert!((map.gap_statistics(1).correlations[0] - 0.2).abs() < 1e-9);
    /// # Ok::<(), traffic_core::Error>(())
    /// ```
    pub fn from_moments(moments: [f64; 3], correlation: f64) -> Result<Self> {
        require!(correlation.abs() <= 1.0, "a correlation must be from -1 to 1, not {correlation}");
        let shape = Shape::of(moments)?;
        let law = (1..=2).find_map(|phases| PhaseType::with_phases(shape, phases));
        let law = law.ok_or_else(|| broken_moment(shape, moments))?;
        // Every Erlang law of up to two phases is also one of this form.
        let chance = if law.orders[0] == 0 { (law.phases() - 1) as f64 } else { law.chance };
        let rates = law.rates.map(|rate| rate / moments[0]);
        let amplitude = (shape.scv - 1.0) / (2.0 * shape.scv);
        let gamma = if correlation.abs() <= ROUNDING { 0.0 } else { correlation / amplitude };
        if let Some(map) = Self::with_decay(rates, chance, gamma) {
            return Ok(map);
        }
        let reach = bisect(0.0, 1.0, |share| Self::with_decay(rates, chance, share * gamma.signum()).is_some());
        let relation = if correlation > 0.0 { "at most" } else { "at least" };
        let model = format!("{NAME} with these moments");
        Err(broken(&model, "correlation at lag 1", correlation, relation, reach * gamma.signum() * amplitude))
    }

    /// Matches the trace's first three moments of the gaps, and their correlation at lag 1.
    pub fn fit(trace: &Trace) -> Result<Fitted> {
        let gaps = statistics_of(trace)?;
        let map = Self::from_moments(gaps.moments, gaps.correlations[0])?;
        let model = Model::from(map.to_map()?).in_family("map2-moments").with_parameter("rates", map.rates);
        fitted(model.with_parameter("a", map.a).with_parameter("b", map.b).with_parameter("gamma", map.gamma), trace)
    }

    /// The parameters of a model that [`Self::fit`] made.
    pub fn of(model: &Model) -> Option<Self> {
        let rates = model.parameter_list("rates").filter(|_| model.family() == "map2-moments")?.try_into().ok()?;
        Some(Self { rates, a: model.parameter("a")?, b: model.parameter("b")?, gamma: model.parameter("gamma")? })
    }

    /// Its matrices.
    pub fn to_map(&self) -> Result<Continuous> {
        let Self { rates: [slow, fast], a, b, gamma } = *self;
        let mut arriving = [[a * slow, 0.0], [(1.0 - b) * fast, b * fast]];
        if gamma < 0.0 {
            arriving.iter_mut().for_each(|row| row.reverse());
        }
        let hidden = Matrix::from_rows(&[[0.0, (1.0 - a) * slow], [0.0, 0.0]])?;
        Continuous::balanced(hidden, vec![(Mark::Batch(1), Matrix::from_rows(&arriving)?)])
    }

    /// A gap is the fast phase, which with the chance p comes after the slow one. If it starts in the first state with
    /// the chance α, then p = α (1 − a λ₁/λ₂). α is (1 − b) / (1 − ab) for γ ≥ 0, and else b / (1 + ab).
    fn with_decay(rates: [f64; 2], p: f64, gamma: f64) -> Option<Self> {
        let ratio = rates[0] / rates[1];
        let choices = if gamma >= 0.0 {
            let sum = 1.0 + gamma * ratio - p * (1.0 - gamma);
            let root = (sum + (sum * sum - 4.0 * ratio * gamma).sqrt()) / 2.0;
            vec![root, gamma * ratio / root]
        } else {
            vec![p * (1.0 - gamma) - gamma * ratio]
        };
        let map = |b: f64| {
            let a = if gamma == 0.0 { 0.0 } else { gamma.abs() / b };
            let is_valid = gamma.abs() < 1.0 && [a, b].iter().all(|chance| (0.0..=1.0 + ROUNDING).contains(chance));
            is_valid.then_some(Self { rates, a: a.min(1.0), b: b.min(1.0), gamma })
        };
        choices.into_iter().find_map(map)
    }
}

fn broken_moment(Shape { scv, third }: Shape, moments: [f64; 3]) -> Error {
    let (model, cube) = (format!("{NAME} with this variance"), moments[0].powi(3));
    if scv < 0.5 {
        broken(NAME, "squared coefficient of variation", scv, "at least", 0.5)
    } else if scv > 1.0 {
        broken(&model, "third moment", moments[2], "above", 1.5 * (1.0 + scv).powi(2) * cube)
    } else if third > 6.0 * scv {
        broken(&model, "third moment", moments[2], "at most", 6.0 * scv * cube)
    } else {
        let least = 3.0 * (3.0 * scv - 1.0 + 2f64.sqrt() * (1.0 - scv).powf(1.5));
        broken(&model, "third moment", moments[2], "at least", least * cube)
    }
}
