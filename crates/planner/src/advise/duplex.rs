//! The two directions of a capture, each in a queue of its own.

use rayon::prelude::*;
use serde::Serialize;

use crate::advise::margin::Confidence;
use crate::advise::sizer::Sizer;
use crate::advise::solution::{Solution, solve};
use crate::error::Result;
use crate::measure::measured::{Measured, OneWay};
use crate::warning::{Doubt, Warnings};

/// What one direction of a duplex link needs.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct OneWayNeed {
    /// Such as "from 192.0.2.1" or "inbound".
    pub direction: String,
    /// The command line's option that keeps it.
    pub option: String,
    /// Its queue.
    #[serde(flatten)]
    pub solution: Solution,
}

/// Both directions or none. Of their doubts, it adds those that the whole does not share.
pub(crate) fn size_each_way(
    measured: &Measured,
    sizer: Sizer,
    confidence: Option<Confidence>,
    warnings: &mut Warnings,
) -> Vec<OneWayNeed> {
    let size = |OneWay { option, measured }: &OneWay| -> (Result<OneWayNeed>, Warnings) {
        let (subject, mut doubts) = (measured.into(), Warnings::default());
        let sizer = Sizer::new(subject, sizer.unknown, sizer.system, sizer.target, sizer.seed);
        let need = |solution| OneWayNeed { direction: measured.name.clone(), option: option.clone(), solution };
        (solve(sizer, subject, confidence, &mut doubts).map(need), doubts)
    };
    let sized: Vec<_> = measured.directions.par_iter().map(size).collect();
    let mut needs = Vec::new();
    for (way, (need, doubts)) in measured.directions.iter().zip(sized) {
        let mut doubts: Vec<Doubt> = doubts.into_vec().into_iter().map(|warning| warning.0).collect();
        match need {
            Ok(need) => needs.push(need),
            Err(error) => doubts.push(Doubt::Relayed(error.to_string())),
        }
        for doubt in doubts {
            // Advice on the length of the capture is the same for each.
            if !warnings.has(&doubt) && !matches!(doubt, Doubt::ShorterThanDay { .. } | Doubt::ShorterThanWeek { .. }) {
                warnings.add(Doubt::OneWay(way.measured.name.clone(), Box::new(doubt)));
            }
        }
    }
    if needs.len() == measured.directions.len() { needs } else { Vec::new() }
}
