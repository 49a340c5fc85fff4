//! Several models against one trace.

use queuesim::{CapacityError, Cell, QueueError};
use serde::Serialize;
use traces::sources::Source;
use traffic_core::{Model, Process};

use crate::error::Result;
use crate::fit::score::Scores;
use crate::json;
use crate::measure::measured::Measured;
use crate::planner::Planner;
use crate::report::evidence::Evidence;
use crate::report::focus::Focus;
use crate::report::origin::Origin;
use crate::warning::{Doubt, Warning};

/// A model whose rate is off by more than this share gets a warning: that alone explains a poor score.
const RATE_TOLERANCE: f64 = 0.05;

/// The errors of several models against one trace.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// One per model, in their order.
    pub models: Vec<Compared>,
    /// Reasons for doubt.
    #[serde(flatten, serialize_with = "crate::json::warnings")]
    pub warnings: Vec<Warning>,
    /// The command that makes this comparison again. If it is set, the page shows it.
    #[serde(skip)]
    pub command: Option<String>,
    #[serde(skip)]
    pub(crate) origin: Origin,
    #[serde(skip)]
    pub(crate) evidence: Option<Evidence>,
}

/// One model of a comparison.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Compared {
    /// The name that it was given.
    pub file: String,
    /// Its family.
    pub model: String,
    /// Its number of states, if it is a Markov model.
    pub states: Option<usize>,
    /// Its arrivals per second.
    pub rate: f64,
    /// The first measure; `None` if the traffic is too short.
    #[serde(serialize_with = "json::value")]
    pub capacity_error: Option<CapacityError>,
    /// On the standard grid.
    #[serde(serialize_with = "json::value")]
    pub queue_error: QueueError,
    /// On a second grid, between the cells of the first.
    #[serde(serialize_with = "json::value")]
    pub held_out_error: Option<QueueError>,
    #[serde(serialize_with = "json::value")]
    cells: Vec<Cell>,
    #[serde(serialize_with = "json::value")]
    cells_by_size: Option<Vec<Cell>>,
}

impl Planner {
    /// Measures the errors of each named model.
    pub fn compare(&self, measured: &Measured, models: &[(&str, &Source)]) -> Result<Comparison> {
        let (mut compared, mut warnings) = (Vec::new(), measured.warnings.clone());
        for &(name, source) in models {
            let scores = Scores::of(self, source, measured, false, &mut warnings)?;
            let ratio = source.rate() / measured.traffic.rate();
            if (ratio - 1.0).abs() > RATE_TOLERANCE {
                warnings.add(Doubt::OtherRate { model: name.to_owned(), ratio });
            }
            warnings.add_all(scores.doubt(Some(name)));
            let Scores { capacity, standard, held_out } = scores;
            compared.push(Compared {
                file: name.to_owned(),
                model: source.family().to_owned(),
                states: source.as_model().map(Model::states),
                rate: source.rate(),
                cells: standard.by_count.cells.clone(),
                cells_by_size: standard.by_size.as_ref().map(|errors| errors.cells.clone()),
                capacity_error: capacity,
                queue_error: standard,
                held_out_error: held_out,
            });
        }
        let origin = Origin::of(self, measured);
        Ok(Comparison { models: compared, warnings: warnings.into_vec(), command: None, origin, evidence: None })
    }

    /// Like [`Self::compare`], and also gathers the charts of [`Comparison::html`], which take longer.
    pub fn compare_with_charts(&self, measured: &Measured, models: &[(&str, &Source)]) -> Result<Comparison> {
        let comparison = self.compare(measured, models)?;
        let mut focus = Focus::usual(measured)?;
        if let Ok(needs) = measured.offered()?.needs_in(&[(focus.buffer, focus.loss)], focus.by_size) {
            focus.approach(needs.speeds()[0].recip());
        }
        let evidence = Evidence::gather(self, measured, models, focus)?;
        Ok(Comparison { evidence: Some(evidence), ..comparison })
    }
}
