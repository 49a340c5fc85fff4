//! The acyclic phase-type law with the fewest phases that has three given moments.
//!
//! Two forms cover all such laws (Bobbio, Horváth and Telek, "Matching Three Moments with Minimal Acyclic Phase Type
//! Distributions"). In both, a gap is one Erlang part, which by chance comes after another; one part has one phase.

use traffic_core::numerics::add_scaled;
use traffic_core::{Continuous, Error, Fitted, Mark, Matrix, Model, Result, Trace};

use super::polynomial::{product, roots_and_turns, value};
use super::{ROUNDING, Shape, broken, fitted, statistics_of};
use crate::MAX_STATES;

/// Independent gaps: with some chance an optional Erlang part, and then a certain one.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PhaseType {
    /// The chance of the optional part.
    pub chance: f64,
    /// The phases of the optional and of the certain part. An Erlang law has no optional ones.
    pub orders: [usize; 2],
    /// The rate of each of their phases, per second.
    pub rates: [f64; 2],
}

impl PhaseType {
    /// The law with these raw moments, in powers of seconds. The error names the bound that they break.
    ///
    /// ```
    /// let law = bmap_em::PhaseType::from_moments([1.0, 4.0, 40.0])?;
    /// assert_eq!(law.phases(), 2);
    /// assert!((law.renewals()?.gap_statistics(0).moments[2] - 40.0).abs() < 1e-9);
    /// # Ok::<(), traffic_core::Error>(())
    /// ```
    pub fn from_moments(moments: [f64; 3]) -> Result<Self> {
        let shape = Shape::of(moments)?;
        if let Some(law) = (1..=MAX_STATES).find_map(|phases| Self::with_phases(shape, phases)) {
            return Ok(Self { rates: law.rates.map(|rate| rate / moments[0]), ..law });
        }
        let (model, least_scv) = (format!("a law of up to {MAX_STATES} phases"), 1.0 / MAX_STATES as f64);
        if shape.scv < least_scv {
            return Err(broken(&model, "squared coefficient of variation", shape.scv, "at least", least_scv));
        }
        // The least third moment is where the search above starts to succeed.
        let is_too_low = |third: f64| Self::with_phases(Shape { third, ..shape }, MAX_STATES).is_none();
        let enough = 2.0 * (1.0 + shape.scv).powi(2);
        if shape.third > enough || is_too_low(enough) {
            return Err(Error::Unsuitable(format!(
                "the third moment is too high for {model}; use erlang-hmm or regimes"
            )));
        }
        let least = traffic_core::numerics::optimise::bisect(shape.third, enough, is_too_low);
        Err(broken(&model, "third moment", moments[2], "at least", least * moments[0].powi(3)))
    }

    /// Matches the first three moments of the trace's gaps.
    pub fn fit(trace: &Trace) -> Result<Fitted> {
        let law = Self::from_moments(statistics_of(trace)?.moments)?;
        let model = Model::from(law.renewals()?).in_family("ph-moments").with_parameter("chance", law.chance);
        fitted(model.with_parameter("orders", law.orders).with_parameter("rates", law.rates), trace)
    }

    /// The parameters of a model that [`Self::fit`] made.
    pub fn of(model: &Model) -> Option<Self> {
        let pair = |name: &str| <[f64; 2]>::try_from(model.parameter_list(name)?).ok();
        let orders = pair("orders").filter(|_| model.family() == "ph-moments")?.map(|order| order as usize);
        Some(Self { chance: model.parameter("chance")?, orders, rates: pair("rates")? })
    }

    /// The number of phases.
    pub fn phases(&self) -> usize {
        self.orders[0].saturating_add(self.orders[1])
    }

    /// The MAP whose gaps are independent draws of this law.
    pub fn renewals(&self) -> Result<Continuous> {
        let (phases, certain) = (self.phases(), self.orders[0]);
        traffic_core::require!(phases <= MAX_STATES && certain < phases, "the orders {:?} are impossible", self.orders);
        let rate = |phase: usize| self.rates[usize::from(phase >= certain)];
        let hidden = Matrix::from_fn(phases, |from, to| if to == from + 1 { rate(from) } else { 0.0 });
        let mut arriving = Matrix::zeros(phases);
        arriving[(phases - 1, 0)] += self.rates[1] * self.chance;
        arriving[(phases - 1, certain)] += self.rates[1] * (1.0 - self.chance);
        Continuous::balanced(hidden, vec![(Mark::Batch(1), arriving)])
    }

    /// With a mean of 1.
    pub(super) fn with_phases(shape: Shape, phases: usize) -> Option<Self> {
        let n = phases as f64;
        let is_near = |value: f64, exact: f64| (value / exact - 1.0).abs() <= ROUNDING;
        if is_near(shape.scv, 1.0 / n) && is_near(shape.third, (n + 1.0) * (n + 2.0) / (n * n)) {
            return Some(Self { chance: 0.0, orders: [0, phases], rates: [n; 2] });
        } else if phases == 1 {
            return None;
        }
        [[phases - 1, 1], [1, phases - 1]].into_iter().find_map(|orders| Self::with_orders(shape, orders))
    }

    /// Take the certain part, of mean a, out of the cumulants. What is left must be an Erlang law of order k or 0,
    /// whose raw moments satisfy y₁y₃ = y₂² (k + 2) / (k + 1). That is a quartic in a.
    fn with_orders(shape: Shape, orders: [usize; 2]) -> Option<Self> {
        let [k, certain] = orders.map(|order| order as f64);
        let skew = shape.third - 3.0 * shape.scv - 1.0;
        let (first, variance) = ([1.0, -1.0], [shape.scv, 0.0, -1.0 / certain]);
        let mut second = product(&first, &first);
        add_scaled(&mut second, 1.0, &variance);
        let mut third = product(&second, &first);
        add_scaled(&mut third, 2.0, &product(&variance, &first));
        add_scaled(&mut third, 1.0, &[skew, 0.0, 0.0, -2.0 / (certain * certain)]);
        let mut balance = product(&first, &third);
        add_scaled(&mut balance, -(k + 2.0) / (k + 1.0), &product(&second, &second));

        let law = |a: f64| {
            let (y1, y2) = (1.0 - a, value(&second, a));
            let rate = (k + 1.0) * y1 / y2;
            let chance = y1 * rate / k;
            let is_exact = (y2 * (k + 2.0) / rate - value(&third, a)).abs() <= ROUNDING * shape.third;
            let is_law = a > 0.0 && chance > 0.0 && chance <= 1.0 + ROUNDING && rate.is_finite();
            (is_exact && is_law).then_some(Self { chance: chance.min(1.0), orders, rates: [rate, certain / a] })
        };
        roots_and_turns(&balance).into_iter().find_map(law)
    }
}
