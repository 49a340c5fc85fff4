//! The distribution of the response time: the wait plus the service.

use statrs::function::erf::erfc;
use traffic_core::numerics::optimise::bisect;

use crate::describe::demand::Demand;
use crate::describe::design::Service;
use crate::describe::station::Station;
use crate::measure::waits::{Piece, Waits};

/// Over a piece of the wait that is narrower than this many mean services, the service's tail is taken as level.
const NARROW: f64 = 1e-6;

/// The law of a service time, in seconds.
#[derive(Debug, Clone)]
pub(crate) enum ServiceTimes {
    /// Each with its chance.
    Listed(Vec<(f64, f64)>),
    /// The mean.
    Exponential(f64),
    /// The mean, and the deviation of the logarithm.
    Lognormal(f64, f64),
}

impl ServiceTimes {
    /// `None` where each measured arrival brings its own, or a source does not list its sizes.
    pub fn of(station: Station, demand: Demand) -> Option<Self> {
        let mean = station.service_time;
        match (station.service, demand) {
            (Service::Exponential, _) => Some(Self::Exponential(mean)),
            (Service::Lognormal, _) if station.service_scv > 0.0 => {
                Some(Self::Lognormal(mean, station.service_scv.ln_1p().sqrt()))
            }
            (Service::Deterministic | Service::Lognormal, _) => Some(Self::Listed(vec![(mean, 1.0)])),
            (Service::Recorded, Demand::Process(process)) => {
                let durations = process.durations()?;
                let stretch = mean / durations.mean();
                Some(Self::Listed(durations.iter().map(|(time, share)| (time * stretch, share)).collect()))
            }
            (Service::Size, Demand::Process(process)) => {
                let sizes = process.as_model()?.size_distribution()?;
                let per_unit = mean / sizes.mean();
                Some(Self::Listed(sizes.iter().map(|(size, share)| (size as f64 * per_unit, share)).collect()))
            }
            (Service::Size | Service::Recorded, _) => None,
        }
    }

    fn mean(&self) -> f64 {
        match self {
            Self::Listed(times) => times.iter().map(|(time, share)| time * share).sum(),
            Self::Exponential(mean) | Self::Lognormal(mean, _) => *mean,
        }
    }

    /// P(S > seconds).
    fn tail(&self, seconds: f64) -> f64 {
        match *self {
            Self::Listed(ref times) => times.iter().filter(|pair| pair.0 > seconds).map(|pair| pair.1).sum(),
            _ if seconds <= 0.0 => 1.0,
            Self::Exponential(mean) => (-seconds / mean).exp(),
            Self::Lognormal(mean, sigma) => normal_tail((seconds / mean).ln() / sigma + sigma / 2.0),
        }
    }

    /// E[max(S − seconds, 0)], which is the integral of the tail from there on.
    fn excess(&self, seconds: f64) -> f64 {
        match *self {
            Self::Listed(ref times) => times.iter().map(|(time, share)| share * (time - seconds).max(0.0)).sum(),
            _ if seconds <= 0.0 => self.mean() - seconds,
            Self::Exponential(mean) => mean * self.tail(seconds),
            Self::Lognormal(mean, sigma) => {
                mean * normal_tail((seconds / mean).ln() / sigma - sigma / 2.0) - seconds * self.tail(seconds)
            }
        }
    }

    /// P(W + S > seconds) for a wait that is uniform between these.
    fn tail_after(&self, from: f64, to: f64, seconds: f64) -> f64 {
        if from >= seconds || to - from < NARROW * self.mean() {
            return self.tail(seconds - f64::midpoint(from, to));
        }
        ((self.excess(seconds - to) - self.excess(seconds - from)) / (to - from)).clamp(0.0, 1.0)
    }
}

fn normal_tail(deviations: f64) -> f64 {
    erfc(deviations / std::f64::consts::SQRT_2) / 2.0
}

#[derive(Debug, Clone)]
pub(crate) struct Responses {
    pub mean: f64,
    /// The responses themselves; or the waits, if a service is still to be added.
    times: Waits,
    service: Option<ServiceTimes>,
}

impl Responses {
    pub fn counted(mean: f64, times: Waits) -> Self {
        Self { mean, times, service: None }
    }

    /// For a service that is independent of the wait before it.
    pub fn sum(mean_wait: f64, waits: &Waits, service: ServiceTimes) -> Self {
        let times = if matches!(service, ServiceTimes::Listed(_)) { waits.clone() } else { waits.in_uniform_pieces() };
        Self { mean: mean_wait + service.mean(), times, service: Some(service) }
    }

    /// The share that take longer than this many seconds.
    pub fn tail(&self, seconds: f64) -> f64 {
        match &self.service {
            None => self.times.tail(seconds),
            Some(ServiceTimes::Listed(times)) => {
                let after = |service: f64| if service > seconds { 1.0 } else { self.times.tail(seconds - service) };
                times.iter().map(|&(service, share)| share * after(service)).sum()
            }
            Some(service) => {
                let (mut tail, mut waiting) = (0.0, 0.0);
                for &(mass, piece) in &self.times.0 {
                    if let Piece::Uniform(from, to) = piece {
                        tail += mass * service.tail_after(from, to, seconds);
                        waiting += mass;
                    }
                }
                tail + (1.0 - waiting).max(0.0) * service.tail(seconds)
            }
        }
    }

    pub fn quantile(&self, share: f64) -> f64 {
        if self.service.is_none() {
            return self.times.quantile(share);
        }
        // By Markov's inequality, no share above 1e-16 lies beyond the upper end.
        let (above, centre) = ((1.0 - share).max(0.0) * (1.0 + 1e-12), self.mean.ln());
        bisect(centre - 37.0, centre + 37.0, |log| self.tail(log.exp()) > above).exp()
    }
}
