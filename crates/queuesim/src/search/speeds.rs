//! The speeds among which the least is sought, numbered from 0 at a load of about 1.

use crate::describe::demand::Demand;
use crate::describe::design::Service;
use crate::describe::station::Station;

/// Speeds lie this share apart, or closer.
const RESOLUTION: f64 = 1e-3;
/// The numbers of four digits.
const PER_DECADE: i64 = 9000;

#[derive(Clone, Copy)]
pub(crate) enum Speeds {
    /// Even factors from this service time.
    Geometric(f64),
    /// The rates of four digits, as they are printed. In a replay of unequal services a faster server can lose more,
    /// so a rate that was rounded afterwards could miss its target.
    Printed {
        /// What an arrival counts for in the rate: its bits, its tokens, or 1.
        amount: f64,
        origin: i64,
    },
}

impl Speeds {
    /// `full` is the station at a load of 1.
    pub fn around(full: Station, demand: Demand) -> Self {
        let unit = match demand {
            _ if full.service == Service::Deterministic => return Self::Geometric(full.service_time),
            Demand::Process(_) => return Self::Geometric(full.service_time),
            Demand::Trace(trace) => trace.size_unit(),
            Demand::Counts(series) | Demand::Filled(series, _) => series.size_unit(),
        };
        let amount = full.mean_size.filter(|_| full.serves_by_size()).map_or(1.0, |size| size * unit.link_units());
        let rate = amount / full.service_time;
        let decade = rate.log10().floor();
        let digits = (rate / 10f64.powf(decade - 3.0)) as i64;
        Self::Printed { amount, origin: decade as i64 * PER_DECADE + digits - 1000 }
    }

    pub fn per_decade(self) -> i64 {
        match self {
            Self::Geometric(_) => (10f64.ln() / RESOLUTION) as i64,
            Self::Printed { .. } => PER_DECADE,
        }
    }

    pub fn service_time(self, step: i64) -> f64 {
        match self {
            Self::Geometric(full) => full / (1.0 + RESOLUTION).powi(step as i32),
            Self::Printed { amount, origin } => {
                let (decade, digits) = ((origin + step).div_euclid(PER_DECADE), (origin + step).rem_euclid(PER_DECADE));
                amount / ((1000 + digits) as f64 * 10f64.powi(decade as i32 - 3))
            }
        }
    }
}
