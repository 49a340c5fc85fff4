//! The weekly needs of a long series, cut into weeks that are seen and weeks that follow.

use queuesim::Demand;
use queuesim::inner::{Design, Objective};
use traces::Traffic;
use traffic_core::CountSeries;
use traffic_planner::{Ahead, HorizonRule, Measured, Planner, Weekly};

use super::CONFIDENCE;
use crate::Result;
use crate::backtest::cases::{Asked, Kind, questions};
use crate::backtest::name_of;

pub const WEEK: f64 = 604_800.0;
pub const CELLS: [Cell; 4] = [
    Cell { seen: 8, ahead: 1, most_cost: 1.3 },
    Cell { seen: 4, ahead: 13, most_cost: 1.45 },
    Cell { seen: 13, ahead: 13, most_cost: 1.45 },
    Cell { seen: 52, ahead: 26, most_cost: 1.45 },
];
/// Other tools take seconds for a forecast, so they get no more windows of a series in a cell. A series with fewer
/// counts for less, too.
const SAMPLED: usize = 12;
/// The straight line gets this headroom.
const HEADROOM: f64 = 1.2;

#[derive(Clone, Copy, PartialEq)]
pub struct Cell {
    /// Weeks.
    pub seen: usize,
    pub ahead: usize,
    /// The target for the median over hindsight.
    pub most_cost: f64,
}

/// One series under one question.
pub struct Series<'a> {
    pub source: &'a str,
    pub counts: &'a CountSeries,
    /// The needs are multiples of this design's capacity.
    pub design: Design,
    pub objective: Objective,
    pub needs: Vec<f64>,
}

pub struct Case<'a> {
    pub series: &'a Series<'a>,
    pub cell: Cell,
    /// The first week that is seen.
    pub first: usize,
    pub weekly: Option<Weekly>,
    pub weight: f64,
    pub is_sampled: bool,
}

impl<'a> Series<'a> {
    /// For the link with the smallest buffer, and for the pool; none unless it is a long series.
    pub fn of(measured: &'a Measured) -> Result<Vec<Self>> {
        let shortest = (CELLS[0].seen + CELLS[0].ahead) as f64 * WEEK;
        let counts = match measured.traffic() {
            Traffic::Counts(counts) if counts.duration() >= shortest => counts,
            _ => return Ok(Vec::new()),
        };
        let asked = questions(measured)?;
        let first_of = |kind: Kind| asked.iter().find(|asked| asked.kind == kind);
        let sized = |Asked { question, target, .. }: &Asked| {
            let advice = Planner::new().size(measured, &question.horizon(WEEK))?;
            Ok(Self {
                source: name_of(measured).split('-').next().unwrap_or_default(),
                counts,
                design: advice.answer.queue.design().faster(1.0, Demand::Counts(counts))?,
                objective: target.objective(),
                needs: advice.weekly().map_or(&[][..], Weekly::needs).to_vec(),
            })
        };
        [Kind::Link, Kind::Pool].into_iter().filter_map(first_of).map(sized).collect()
    }

    pub fn cases(&self) -> Vec<Case<'_>> {
        let mut cases = Vec::new();
        for cell in CELLS {
            let windows = self.needs.windows(cell.seen + cell.ahead).len();
            cases.extend((0..windows).map(|first| Case {
                series: self,
                cell,
                first,
                weekly: Weekly::of(self.needs[first..][..cell.seen].to_vec()),
                weight: windows.min(SAMPLED) as f64 / windows as f64,
                is_sampled: first % windows.div_ceil(SAMPLED) == 0,
            }));
        }
        cases.retain(|case| case.hindsight() > 0.0);
        cases
    }
}

impl Case<'_> {
    /// The need of the neediest week ahead.
    pub fn hindsight(&self) -> f64 {
        self.series.needs[self.first + self.cell.seen..][..self.cell.ahead].iter().copied().fold(0.0, f64::max)
    }

    pub fn ahead(&self, rule: HorizonRule) -> Option<Ahead> {
        Some(self.weekly.as_ref()?.ahead(self.cell.ahead as f64, rule, CONFIDENCE))
    }

    /// The capacity over hindsight.
    pub fn by(&self, rule: HorizonRule) -> Option<f64> {
        Some(self.ahead(rule).filter(|ahead| !ahead.is_runaway())?.upper() / self.hindsight())
    }

    /// By least squares, at its highest over the weeks ahead.
    pub fn by_line(case: &Case) -> Option<f64> {
        let (seen, weeks) = (&case.series.needs[case.first..][..case.cell.seen], case.cell.seen as f64);
        let (centre, mean) = ((weeks - 1.0) / 2.0, seen.iter().sum::<f64>() / weeks);
        let moment = seen.iter().zip(0u32..).map(|(need, week)| need * (f64::from(week) - centre)).sum::<f64>();
        let slope = moment / (weeks * (weeks * weeks - 1.0) / 12.0);
        let farthest = if slope > 0.0 { case.cell.ahead as f64 } else { 1.0 };
        Some(HEADROOM * (mean + slope * (centre + farthest)) / case.hindsight())
    }
}
