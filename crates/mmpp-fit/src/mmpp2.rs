//! Nogueira, Salvador and Valadas, "Fitting Algorithms for MMPP ATM Traffic Models", section 2.

use traffic_core::numerics::optimise::{minimise, simplex};
use traffic_core::numerics::spectrum::autocovariance;
use traffic_core::{Continuous, Error, Fitted, Matrix, Model, Procedure, Result, Trace, message, require};

/// The correlations are taken from at most this many gaps.
const MOST_GAPS: usize = 4_000_000;

/// The gaps of an MMPP(2): a hyperexponential tail q e^(−u₁x) + (1 − q) e^(−u₂x), and correlations that fall as σᵏ.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct GapLaw {
    /// The slower rate, per second.
    pub u1: f64,
    /// The faster rate.
    pub u2: f64,
    /// The weight of the slower rate.
    pub q: f64,
    /// The decay of the correlations per lag.
    pub sigma: f64,
}

impl GapLaw {
    /// The law of the MMPP(2) with these arrival rates and rates of leaving each state: (4) and (6).
    pub fn of([lambda1, lambda2]: [f64; 2], [r1, r2]: [f64; 2]) -> Self {
        let delta = ((lambda1 - lambda2 + r1 - r2).powi(2) + 4.0 * r1 * r2).sqrt();
        let (u1, u2) = ((lambda1 + lambda2 + r1 + r2 - delta) / 2.0, (lambda1 + lambda2 + r1 + r2 + delta) / 2.0);
        let flow = lambda2 * r1 + lambda1 * r2;
        // The paper prints λ₂r₁² for λ₂²r₁.
        let q = ((lambda2 * lambda2 * r1 + lambda1 * lambda1 * r2) / flow - u2) / (u1 - u2);
        Self { u1, u2, q, sigma: lambda1 * lambda2 / (lambda1 * lambda2 + flow) }
    }

    /// The law of a model that [`Mmpp2`] made.
    pub fn of_model(model: &Model) -> Option<Self> {
        let [u1, u2, q, sigma] = ["u1", "u2", "q", "sigma"].map(|name| model.parameter(name));
        Some(Self { u1: u1?, u2: u2?, q: q?, sigma: sigma? })
    }

    /// The arrival rates, the higher first, and the rates of leaving each state: (7).
    pub fn rates(self) -> ([f64; 2], [f64; 2]) {
        let Self { u1, u2, q, sigma } = self;
        let sum = q * (1.0 - sigma) * (u1 - u2) + sigma * u1 + u2;
        let lambda1 = (sum + (sum * sum - 4.0 * sigma * u1 * u2).sqrt()) / 2.0;
        // (7b) and (7d) in forms that stay finite for an interrupted Poisson process, where σ = 0.
        let lambda2 = sigma * u1 * u2 / lambda1;
        let leaving = |own: f64, other: f64| (u1 - own) * (u2 - own) / (other - own);
        ([lambda1, lambda2], [leaving(lambda1, lambda2), leaving(lambda2, lambda1)])
    }

    /// The correlation at lag k is this times σᵏ.
    fn amplitude(self) -> f64 {
        let between = self.q * (1.0 - self.q) * (1.0 / self.u1 - 1.0 / self.u2).powi(2);
        between / (between + self.q / self.u1.powi(2) + (1.0 - self.q) / self.u2.powi(2))
    }
}

/// The two fits of an MMPP with two states.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mmpp2 {
    by_moments: bool,
    procedure: Procedure,
}

impl Mmpp2 {
    /// Matches the first three moments of the gaps (section 2.2).
    pub fn by_moments() -> Self {
        Self { by_moments: true, procedure: Procedure::Improved }
    }

    /// Fits the tail of the gap distribution by least squares (section 2.1).
    pub fn by_distribution() -> Self {
        Self { by_moments: false, procedure: Procedure::Improved }
    }

    /// As printed, the least squares are unweighted and may miss the mean. Improved, they keep it and weigh each
    /// point by its precision. The fit by moments is the same either way.
    #[must_use]
    pub fn procedure(self, procedure: Procedure) -> Self {
        Self { procedure, ..self }
    }

    /// Fits the trace's gaps.
    pub fn fit(&self, trace: &Trace) -> Result<Fitted> {
        require!(trace.arrivals() >= 100, "an MMPP(2) needs at least 100 arrivals, not {}", trace.arrivals());
        let gaps = trace.gap_statistics(0).ok_or_else(|| Error::Invalid("the trace spans no time".to_owned()))?;
        if gaps.scv <= 1.0 {
            let scv = gaps.scv;
            return Err(Error::Unsuitable(format!(
                "the gaps vary no more than Poisson ones (squared coefficient of variation {scv:.3}), and an MMPP(2)'s always vary more; use map or regimes"
            )));
        }
        let mut sample: Vec<f64> = trace.gaps().take(MOST_GAPS).collect();
        let covariances = autocovariance(&sample, (sample.len() / 50).clamp(10, 20_000));
        let correlations: Vec<f64> = covariances[1..].iter().map(|covariance| covariance / covariances[0]).collect();
        let noise = (sample.len() as f64).sqrt().recip();
        let mut law = if self.by_moments {
            from_moments(gaps.moments)?
        } else {
            from_distribution(trace, &mut sample, gaps.moments, self.procedure)
        };
        law.sigma = decay(&correlations, law.amplitude(), noise)?;

        let ([lambda1, lambda2], [r1, r2]) = law.rates();
        let model =
            Continuous::mmpp(&Matrix::from_rows(&[[0.0, r1], [r2, 0.0]])?, &[lambda1, lambda2]).map_err(|_| {
                Error::Unsuitable(
                    "the gaps are so nearly exponential that the two states cannot be told apart; use poisson"
                        .to_owned(),
                )
            })?;
        let error = model.gap_statistics(0).moments[0] / gaps.moments[0] - 1.0;
        let warnings = Vec::from_iter((error.abs() > 0.01).then(|| {
            message!("rate_is_off", "the model's mean gap is {percent:+.1}% off the trace's", percent = 100.0 * error)
        }));
        let parameters = [
            ("lambda1", lambda1),
            ("lambda2", lambda2),
            ("r1", r1),
            ("r2", r2),
            ("u1", law.u1),
            ("u2", law.u2),
            ("q", law.q),
            ("sigma", law.sigma),
        ];
        let model =
            parameters.into_iter().fold(Model::from(model), |model, (name, value)| model.with_parameter(name, value));
        Ok(Fitted::new(
            model
                .in_family(if self.by_moments { "mmpp2-moments" } else { "mmpp2-cdf" })
                .or_sizes(trace.size_summary())?,
            warnings,
            None,
        ))
    }
}

/// (10), with the denominator of q corrected to γ₁ − γ₂.
fn from_moments([m1, m2, m3]: [f64; 3]) -> Result<GapLaw> {
    let (r, k) = (m2 / (2.0 * m1 * m1), m3 / (6.0 * m1.powi(3)));
    if k <= r * r {
        return Err(Error::Unsuitable(format!(
            "the gaps' third moment is only {:.0}% of the least that an MMPP(2) with their variance has, as happens with ties or bounded gaps; use bmap or regimes",
            100.0 * k / (r * r)
        )));
    }
    let root = (k * k + k * (4.0 - 6.0 * r) + r * r * (4.0 * r - 3.0)).sqrt();
    let (gamma1, gamma2) = (m1 * (k - r + root) / (2.0 * (r - 1.0)), m1 * 2.0 * (k - r * r) / (k - r + root));
    Ok(GapLaw { u1: 1.0 / gamma1, u2: 1.0 / gamma2, q: (m1 - gamma2) / (gamma1 - gamma2), sigma: 0.0 })
}

/// Least squares on the tail (2). The excerpt `gaps` places the points, and the whole trace gives their values.
fn from_distribution(trace: &Trace, gaps: &mut [f64], [mean, second, _]: [f64; 3], procedure: Procedure) -> GapLaw {
    const POINTS: u32 = 400;
    gaps.sort_unstable_by(f64::total_cmp);
    let (n, longest) = (gaps.len() as f64, gaps[gaps.len() - 1]);
    let quantile = |share: f64| gaps[((share * n) as usize).min(gaps.len() - 1)];
    let printed = procedure == Procedure::Printed;
    let place = |index: u32| {
        let step = (f64::from(index) + 0.5) / f64::from(POINTS);
        // Even steps in log-odds reach into both tails.
        if printed {
            step * quantile(0.999)
        } else {
            quantile(1.0 / (1.0 + ((n / 20.0).ln() * (1.0 - 2.0 * step)).exp()))
        }
    };
    let places: Vec<f64> = (0..POINTS).map(place).collect();
    let mut between = vec![0.0; places.len() + 1];
    trace.gaps().for_each(|gap| between[places.partition_point(|&place| place < gap)] += 1.0);
    let tail = |index: usize| between[index + 1..].iter().sum::<f64>() / (trace.arrivals() - 1) as f64;
    let points: Vec<(f64, f64)> = places.iter().enumerate().map(|(index, &gap)| (gap, tail(index))).collect();
    let logistic = |x: f64| 1.0 / (1.0 + (-x.clamp(-25.0, 25.0)).exp());
    let law = |x: &[f64]| {
        let (q, ratio, mean) = (logistic(x[0]), logistic(x[1]), mean * x.get(2).map_or(1.0, |log| log.exp()));
        let slow = mean / (q + (1.0 - q) * ratio);
        GapLaw { u1: 1.0 / slow, u2: 1.0 / (slow * ratio), q, sigma: 0.0 }
    };
    // The steps in log-odds have widths F(1 − F), which cancel Anderson and Darling's weight 1 / F(1 − F).
    let cost = |x: &[f64]| {
        let law = law(x);
        // No point lies beyond the longest gap, so a slower phase would cost nothing, and could hold any part of the mean.
        let unseen = if printed { 0.0 } else { (law.u1 * longest).ln().min(0.0).powi(2) };
        let misfit: f64 = points
            .iter()
            .map(|(gap, tail)| (law.q * (-law.u1 * gap).exp() + (1.0 - law.q) * (-law.u2 * gap).exp() - tail).powi(2))
            .sum();
        misfit + unseen
    };
    let spread = (second / (mean * mean) - 1.0).ln();
    let fits =
        [-3.0, -1.0, 1.0].map(|weight| simplex(&[weight, -spread, 0.0][..if printed { 3 } else { 2 }], 0.5, 600, cost));
    law(&fits.iter().fold(&fits[0], |best, fit| if fit.1 < best.1 { fit } else { best }).0)
}

/// The σ for which amplitude × σᵏ is nearest to the correlations, over the lags at which they stand out.
fn decay(correlations: &[f64], amplitude: f64, noise: f64) -> Result<f64> {
    if correlations[0] < -4.0 * noise && correlations.iter().take(10).sum::<f64>() < 0.0
        || correlations[0] < -0.1f64.max(4.0 * noise)
    {
        return Err(Error::Unsuitable(format!(
            "successive gaps are negatively correlated ({:.3}), which no MMPP's are; use map or regimes",
            correlations[0]
        )));
    }
    let lags = correlations.chunks(10).take_while(|block| traffic_core::numerics::mean(block) > noise / 3.0).count();
    let fitted = &correlations[..(20 * lags).clamp(10, correlations.len())];
    let cost = |log: f64| {
        let ratio = 1.0 - log.exp();
        // A term that is too small to matter is not left to become subnormal, which is slow.
        let next = |term: &f64| Some(if term.abs() > 1e-100 { term * ratio } else { 0.0 });
        let terms = std::iter::successors(Some(amplitude * ratio), next);
        fitted.iter().zip(terms).map(|(correlation, term)| (term - correlation).powi(2)).sum::<f64>()
    };
    let coarse =
        (0..=64).map(|step| -0.25 * f64::from(step)).min_by(|a, b| cost(*a).total_cmp(&cost(*b))).unwrap_or(0.0);
    Ok(1.0 - minimise(coarse - 0.25, (coarse + 0.25).min(0.0), 1e-9, cost).exp())
}
