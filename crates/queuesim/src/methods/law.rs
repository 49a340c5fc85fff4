//! Service times, as multiples of their mean.

use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal};
use traffic_core::numerics::Generator;
use traffic_core::numerics::alias::AliasTable;
use traffic_core::{Model, Process};

use crate::describe::design::Service;
use crate::describe::station::Station;

#[derive(Clone)]
pub(crate) enum Law {
    Fixed,
    Exponential,
    /// The deviation of the logarithm.
    Lognormal(f64),
    /// The mean size.
    BySize(f64),
    /// Row 0 is the law. Row 1 is weighted by length, as a service in progress is.
    Table(AliasTable<f64>),
}

impl Law {
    /// For measured traffic, whose recorded durations come with the arrivals.
    pub fn of(station: Station) -> Self {
        match station.service {
            Service::Deterministic | Service::Recorded => Self::Fixed,
            Service::Exponential => Self::Exponential,
            Service::Lognormal => Self::Lognormal(station.service_scv.ln_1p().sqrt()),
            Service::Size => Self::BySize(station.mean_size.unwrap_or(1.0)),
        }
    }

    pub fn of_process(station: Station, process: &dyn Process) -> Self {
        match process.durations() {
            Some(durations) if station.service == Service::Recorded => {
                let mean = durations.mean();
                let row = |order: i32| {
                    durations.iter().map(|(time, share)| (time / mean, share * time.powi(order))).collect()
                };
                Self::Table(AliasTable::new([row(0), row(1)]))
            }
            _ => Self::of(station),
        }
    }

    #[inline]
    pub fn draw(&self, size: u32, generator: &mut Generator) -> f64 {
        match self {
            Self::Fixed => 1.0,
            Self::Exponential => generator.sample(Exp1),
            Self::Lognormal(sigma) => (sigma * (generator.sample::<f64, _>(StandardNormal) - 0.5 * sigma)).exp(),
            Self::BySize(mean) => f64::from(size) / mean,
            Self::Table(table) => table.draw(0, generator.next_u64()),
        }
    }

    /// What is left of a service that is in progress at a random instant.
    pub fn draw_residual(&self, generator: &mut Generator) -> f64 {
        let whole = match self {
            Self::Exponential => return generator.sample(Exp1),
            Self::Fixed | Self::BySize(_) => 1.0,
            Self::Lognormal(sigma) => (sigma * (generator.sample::<f64, _>(StandardNormal) + 0.5 * sigma)).exp(),
            Self::Table(table) => table.draw(1, generator.next_u64()),
        };
        whole * generator.random::<f64>()
    }
}

/// The squared coefficient of variation of a process's service times.
pub(crate) fn scv_of_process(station: Station, process: &dyn Process) -> f64 {
    let second_moment = match station.service {
        Service::Recorded => process.durations().map(|durations| {
            durations.iter().map(|(time, share)| share * time * time).sum::<f64>() / durations.mean().powi(2)
        }),
        Service::Size => {
            process.as_model().and_then(Model::size_distribution).map(|sizes| sizes.moment(2) / sizes.mean().powi(2))
        }
        _ => None,
    };
    second_moment.map_or(station.service_scv, |moment| (moment - 1.0).max(0.0))
}
