//! Other tools forecast each interval. The upper end of their 90% interval is then sized as any traffic is.

use queuesim::Demand;
use queuesim::inner::Resource;
use rayon::prelude::*;
use traffic_core::CountSeries;

use super::windows::{Case, WEEK};
use crate::Result;
use crate::forecasts::{Tool, forecast};

pub const TOOLS: [(Tool, &str); 2] = [(Tool::Mstl, "statsforecast's MSTL"), (Tool::Prophet, "Prophet")];
/// A need is sought within these multiples of the least for the whole series.
const NEEDS: [f64; 2] = [1.0 / 256.0, 256.0];

/// For each case, the need of the neediest week of the forecast over hindsight.
pub fn over_hindsight(tool: Tool, cases: &[&Case]) -> Result<Vec<f64>> {
    let histories = cases.iter().map(|case| history(case)).collect::<Result<Vec<_>>>()?;
    let bounds = forecast(tool, &histories, true)?.upper;
    let cost = |(case, bound): (&&Case, Vec<u64>)| {
        let (series, bound) = (case.series, CountSeries::new(case.series.counts.slot(), bound, None)?);
        let demand = Demand::Counts(&bound);
        let needs = series.design.needs_of_parts(demand, &series.objective, Resource::Clock, case.cell.ahead, NEEDS)?;
        Ok(needs.into_iter().fold(0.0, f64::max) / case.hindsight())
    };
    cases.par_iter().zip(bounds).map(cost).collect()
}

/// The intervals that are seen, and the number that follow. The weeks end with the series.
fn history(case: &Case) -> Result<(CountSeries, usize)> {
    let counts = case.series.counts;
    let per_week = (WEEK / counts.slot()).round() as usize;
    let first = counts.counts().len().saturating_sub((case.series.needs.len() - case.first) * per_week);
    Ok((counts.slice(first..first + case.cell.seen * per_week)?, case.cell.ahead * per_week))
}
