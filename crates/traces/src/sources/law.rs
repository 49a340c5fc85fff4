//! The five laws of Klemm, Lindemann and Lohmann's section 2.2, and the choice among them.

use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};
use statrs::function::{erf::erfc, gamma};
use traffic_core::numerics::{Generator, optimise};
use traffic_core::{Result, require};

/// A family of positive distributions, with the parameter that does not depend on the scale.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// The exponential law.
    Exponential,
    /// Lognormal, with this deviation of the logarithm.
    Lognormal(f64),
    /// Pareto of the first kind, with this tail index, above 1.
    Pareto(f64),
    /// Weibull, with this shape.
    Weibull(f64),
    /// Gamma, with this shape.
    Gamma(f64),
}

/// A positive distribution: a shape and a mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Law {
    shape: Shape,
    mean: f64,
    scale: f64,
}

/// A law fitted to a sample.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LawFit {
    /// The best law of its family.
    pub law: Law,
    /// The sum of squared differences from the histogram, scaled to be about the number of bins for a true law.
    pub squared_error: f64,
}

impl Law {
    /// The law of this shape with this mean.
    pub fn new(shape: Shape, mean: f64) -> Result<Self> {
        let (parameter, least, most) = match shape {
            Shape::Exponential => (1.0, 0.0, 1.0),
            Shape::Lognormal(sigma) => (sigma, 0.0, 10.0),
            Shape::Pareto(index) => (index, 1.0, 1e6),
            Shape::Weibull(shape) | Shape::Gamma(shape) => (shape, 0.02, 1e6),
        };
        require!(
            parameter > least && parameter <= most,
            "in {shape:?}, the parameter must be above {least} and at most {most}"
        );
        let scale = super::positive("mean", mean)?
            * match shape {
                Shape::Exponential => 1.0,
                Shape::Lognormal(sigma) => (-sigma * sigma / 2.0).exp(),
                Shape::Pareto(index) => (index - 1.0) / index,
                Shape::Weibull(shape) => 1.0 / gamma::gamma(1.0 + 1.0 / shape),
                Shape::Gamma(shape) => 1.0 / shape,
            };
        Ok(Self { shape, mean, scale })
    }

    /// The shape.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The mean.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The probability of a value above `value`.
    pub fn tail(&self, value: f64) -> f64 {
        let x = value / self.scale;
        match self.shape {
            _ if x <= 0.0 => 1.0,
            Shape::Exponential => (-x).exp(),
            Shape::Lognormal(sigma) => 0.5 * erfc(x.ln() / (sigma * std::f64::consts::SQRT_2)),
            Shape::Pareto(index) => x.max(1.0).powf(-index),
            Shape::Weibull(shape) => (-x.powf(shape)).exp(),
            Shape::Gamma(shape) => gamma::checked_gamma_ur(shape, x).unwrap_or(0.0),
        }
    }

    /// Independent draws.
    pub fn sample(&self, count: usize, seed: traffic_core::Seed) -> Vec<f64> {
        let mut generator = seed.generator();
        (0..count).map(|_| self.draw(&mut generator)).collect()
    }

    /// Fits each of the five laws to a sample's histogram by least squares, and lists them best first.
    ///
    /// The bins hold equal shares of the sample. The exponential law is a case of two others, so it comes first
    /// unless they beat it by more than their extra parameter explains.
    pub fn choose(sample: &[f64]) -> Result<Vec<LawFit>> {
        /// The 99.9% point of χ² with one degree of freedom.
        const EXTRA_PARAMETER: f64 = 10.8;
        require!(sample.len() >= 50, "choosing a law needs at least 50 values, not {}", sample.len());
        require!(
            sample.iter().all(|value| *value > 0.0 && value.is_finite()),
            "choosing a law needs finite values above 0"
        );
        let mut sorted = sample.to_vec();
        sorted.sort_by(f64::total_cmp);
        let (n, bins) = (sorted.len() as f64, (sorted.len() / 10).min(50));
        let mut edges: Vec<f64> =
            (1..bins).map(|bin| sorted[bin * sorted.len() / bins]).chain([f64::INFINITY]).collect();
        edges.dedup();
        require!(edges.len() >= 4, "choosing a law needs more distinct values");
        let error = |law: Law| {
            let mut above = (1.0, 1.0);
            let square = |edge: &f64| {
                let next = (law.tail(*edge), 1.0 - sorted.partition_point(|value| value <= edge) as f64 / n);
                let before = std::mem::replace(&mut above, next);
                ((before.0 - next.0) - (before.1 - next.1)).powi(2)
            };
            edges.iter().map(square).sum::<f64>() * n * bins as f64
        };
        let families: [fn(f64) -> Shape; 5] =
            [|_| Shape::Exponential, Shape::Lognormal, |x| Shape::Pareto(1.0 + x), Shape::Weibull, Shape::Gamma];
        let fit = |family: &fn(f64) -> Shape| {
            let law = |point: &[f64]| Self::new(family(point[1].exp()), point[0].exp());
            let from = |start: f64| {
                optimise::simplex(&[traffic_core::numerics::mean(sample).ln(), start], 0.3, 200, |point| {
                    law(point).map_or(f64::NAN, error)
                })
            };
            let (point, squared_error) = [-1.0, 0.0, 1.0].map(from).into_iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
            Some(LawFit { law: law(&point).ok()?, squared_error })
        };
        let mut fits: Vec<LawFit> = families.iter().filter_map(fit).collect();
        let rank =
            |fit: &LawFit| fit.squared_error + if fit.law.shape == Shape::Exponential { 0.0 } else { EXTRA_PARAMETER };
        fits.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        Ok(fits)
    }

    pub(super) fn draw(&self, generator: &mut Generator) -> f64 {
        self.scale
            * match self.shape {
                Shape::Exponential => generator.sample(Exp1),
                Shape::Lognormal(sigma) => (sigma * generator.sample::<f64, _>(StandardNormal)).exp(),
                Shape::Pareto(index) => (generator.sample::<f64, _>(Exp1) / index).exp(),
                Shape::Weibull(shape) => generator.sample::<f64, _>(Exp1).powf(1.0 / shape),
                Shape::Gamma(shape) => Gamma::new(shape, 1.0).map_or(shape, |law| generator.sample(law)),
            }
    }

    /// What is left of a period at a random instant. Only exponential and Pareto periods are in use.
    pub(super) fn draw_residual(&self, generator: &mut Generator) -> f64 {
        match self.shape {
            // A uniform share of the period that covers the instant, which is Pareto with its index lowered by 1.
            Shape::Pareto(index) => {
                generator.random::<f64>()
                    * self.scale
                    * (generator.sample::<f64, _>(Exp1) / (index - 1.0)).min(200.0).exp()
            }
            _ => self.draw(generator),
        }
    }
}
