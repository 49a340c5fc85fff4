//! The need of each week, carried forward: its level now, its trend, its season, and a margin that widens with the
//! distance. All levels are logarithms, and all times are weeks after the middle of the last one.
//!
//! The rule and its test are in `docs/forecast.md`.

use traffic_core::numerics::{self, variance};

use crate::ahead::margin::Confidence;
use crate::ahead::trend::MEDIAN_DISTANCE;

/// It takes this many whole weeks, and reaches so many times as far as they go back, up to two years.
pub(crate) const FEWEST_WEEKS: usize = 3;
pub(crate) const REACH: f64 = 3.25;
pub(crate) const FARTHEST: f64 = 104.0;
/// No need is carried forward to more than this many times today's.
const FARTHEST_FACTOR: f64 = 10.0;
pub(crate) const YEAR: usize = 52;
/// The level, the trend and the scatter are those of the last so many weeks.
const RECENT: usize = 13;
/// A slope of this many standard errors counts for half. One of twice that counts for 94%.
const HALF_EVIDENCE: f64 = 3.0;
/// A week is an outage, a holiday or a spike, and a change is a step, if it is this many standard deviations,
const ODD: f64 = 4.0;
/// and at least this much.
const LEAST_ODD: f64 = 0.15;
/// A rise is a step once it has lasted so many weeks, and a fall after so many, which no holiday does.
const STEP_WEEKS: [usize; 2] = [2, 4];
/// A step makes over this share of its way within one week. Above a half, no step can count twice.
const SUDDEN: f64 = 0.55;
/// The median distance of a normal draw from the median, in standard deviations.
const MEDIAN_DEVIATION: f64 = 0.6745;
/// A year's rise up to this much is carried forward, even if it did not come week by week.
const USUAL_YEARLY_RISE: f64 = 0.2;
/// With the season known, the margin's logarithm is this share of the usual one.
const MARGIN_IN_SEASON: f64 = 0.5;
/// The median of fewer deviations than this is mostly chance, so their root mean square is taken.
const FEW_WEEKS: usize = 8;
/// The ends of a 90% interval, in standard errors.
const INTERVAL: f64 = 1.645;

/// The two constants that `cargo xtask backtest` sets anew without each source in turn.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HorizonRule {
    /// At the usual confidence, the margin's logarithm is this times h^¼, for h weeks ahead,
    pub base: f64,
    /// plus this times the mean change from week to week, times √h.
    pub per_scatter: f64,
}

impl HorizonRule {
    /// The mean of those tunings.
    pub const RELEASED: Self = Self { base: 0.2, per_scatter: 0.35 };
}

/// What was set aside in a history. Each has its week, counted from 0, and its factor.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Event {
    Step(usize, f64),
    Spike(usize, f64),
}

#[doc(hidden)]
#[derive(Debug, Clone)]
pub struct Weekly {
    /// As they were measured, and not as logarithms.
    pub(crate) needs: Vec<f64>,
    pub(crate) level: f64,
    /// Per week, with its 90% interval, if there is evidence of one.
    pub(crate) slope: Option<[f64; 3]>,
    /// The slope as far as the evidence carries it. A fall is not carried forward.
    rise: f64,
    scatter: f64,
    /// The highest level that lasted, to which a need that has fallen may come back.
    highest: f64,
    /// With a year of history: the level of each week of the last one, and what a year adds.
    season: Option<(Vec<f64>, f64)>,
    pub(crate) events: Vec<Event>,
}

/// The need up to some time as factors, of which `level` is in the unit of the weekly needs.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ahead {
    pub level: f64,
    pub trend: f64,
    pub season: f64,
    pub margin: f64,
}

impl Ahead {
    pub fn expected(self) -> f64 {
        self.level * self.trend * self.season
    }

    pub fn upper(self) -> f64 {
        self.expected() * self.margin
    }

    /// Whether that is too far above today's need to mean anything.
    pub fn is_runaway(self) -> bool {
        self.upper() > FARTHEST_FACTOR * self.level
    }
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    numerics::median(values).unwrap_or(0.0)
}

fn highest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

fn lowest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

/// Each value as the median of three neighbours, which no single week moves.
fn smoothed(levels: &[f64]) -> Vec<f64> {
    let around = |week: usize| {
        median(levels[week.saturating_sub(1).min(levels.len().saturating_sub(3))..].iter().take(3).copied())
    };
    (0..levels.len()).map(around).collect()
}

/// Moves the weeks before each step to the level after it.
///
/// A step comes at once and is never undone, which sets it apart from a season. A fall must also be to a level that is
/// new, or it may be the end of one.
fn remove_steps(levels: &mut [f64]) -> Vec<Event> {
    let changes: Vec<f64> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let usual = median(changes.iter().copied());
    let odd = LEAST_ODD.max(ODD * median(changes.iter().map(|change| (change - usual).abs())) / MEDIAN_DEVIATION);
    let flat: Vec<f64> = levels.iter().zip(0u32..).map(|(level, week)| level - usual * f64::from(week)).collect();
    let (smooth, mut steps) = (smoothed(&flat), Vec::new());
    let [rise_weeks, fall_weeks] = STEP_WEEKS;
    for week in 2..levels.len() {
        let before = median(flat[week.saturating_sub(fall_weeks)..week].iter().copied());
        let jump = median(flat[week..].iter().take(fall_weeks).copied()) - before;
        let is_sudden = jump.abs() > odd && (flat[week] - flat[week - 1]) / jump > SUDDEN;
        let (since, middle) = (&smooth[week..], before + jump / 2.0);
        let has_lasted = if jump > 0.0 {
            since.len() >= rise_weeks
                && lowest(since) > middle
                && highest(&flat[week.saturating_sub(fall_weeks)..week]) < middle
        } else {
            since.len() >= fall_weeks && highest(since) < middle && lowest(&smooth[..week]) > middle
        };
        if is_sudden && has_lasted {
            levels[..week].iter_mut().for_each(|level| *level += jump);
            steps.push(Event::Step(week, jump.exp()));
        }
    }
    steps
}

/// Theil and Sen's line through times and levels.
struct Line {
    slope: f64,
    at_zero: f64,
    /// Of the levels around it.
    deviation: f64,
}

impl Line {
    fn through(points: &[(f64, f64)]) -> Self {
        let later = |(index, a): (usize, &(f64, f64))| {
            let a = *a;
            points[index + 1..].iter().map(move |b| (b.1 - a.1) / (b.0 - a.0))
        };
        let slope = median(points.iter().enumerate().flat_map(later));
        let flat: Vec<f64> = points.iter().map(|(time, level)| level - slope * time).collect();
        let at_zero = median(flat.iter().copied());
        let around = median(flat.iter().map(|level| (level - at_zero).abs())) / MEDIAN_DEVIATION;
        let between = median(flat.windows(2).map(|pair| (pair[1] - pair[0]).abs())) / MEDIAN_DISTANCE;
        Self { slope, at_zero, deviation: around.max(between) }
    }
}

impl Weekly {
    /// A week without traffic has a need of 0. `None` with too few others.
    pub fn of(needs: Vec<f64>) -> Option<Self> {
        let first = *needs.iter().find(|&&need| need > 0.0)?;
        // A week without traffic stands in with the one before, and is then left out.
        let stand_in = |last: &mut f64, &need: &f64| {
            *last = if need > 0.0 { need } else { *last };
            Some(last.ln())
        };
        let mut levels: Vec<f64> = needs.iter().scan(first, stand_in).collect();
        let mut events = remove_steps(&mut levels);
        let time = |week: usize| week as f64 + 1.0 - needs.len() as f64;
        let mut weeks: Vec<usize> = (0..needs.len()).rev().filter(|&week| needs[week] > 0.0).take(RECENT).collect();
        weeks.reverse();
        if weeks.len() < FEWEST_WEEKS {
            return None;
        }
        let points_of = |weeks: &[usize]| weeks.iter().map(|&week| (time(week), levels[week])).collect::<Vec<_>>();
        let rough = Line::through(&points_of(&weeks));
        let off = |week: usize| levels[week] - rough.at_zero - rough.slope * time(week);
        let odd = LEAST_ODD.max(ODD * rough.deviation);
        // Spikes that come again are a part of the traffic.
        let spikes: Vec<usize> = weeks.iter().copied().filter(|&week| off(week) > odd).collect();
        let usual: Vec<usize> = weeks.iter().copied().filter(|&week| off(week) >= -odd && spikes != [week]).collect();
        if usual.len() >= FEWEST_WEEKS {
            weeks = usual;
            events.extend(spikes.iter().filter(|_| spikes.len() == 1).map(|&week| Event::Spike(week, off(week).exp())));
        }

        let points = points_of(&weeks);
        let Line { slope, mut deviation, .. } = Line::through(&points);
        if points.len() < FEW_WEEKS {
            let flat: Vec<f64> = points.iter().map(|(time, level)| level - slope * time).collect();
            deviation = (variance(&flat) * flat.len() as f64 / (flat.len() - 2) as f64).sqrt();
        }
        let centre = points.iter().map(|point| point.0).sum::<f64>() / points.len() as f64;
        let error = deviation / points.iter().map(|point| (point.0 - centre).powi(2)).sum::<f64>().sqrt();
        let weight = if slope == 0.0 { 0.0 } else { 1.0 / (1.0 + (HALF_EVIDENCE * error / slope).powi(4)) };
        let changes = points.windows(2).map(|pair| (pair[1].1 - pair[0].1 - slope * (pair[1].0 - pair[0].0)).abs());
        Some(Self {
            level: median(points.iter().rev().take(3).map(|(time, level)| level - weight * slope * time)),
            slope: (weight > 0.5).then_some([slope, slope - INTERVAL * error, slope + INTERVAL * error]),
            rise: (weight * slope).max(0.0),
            scatter: changes.sum::<f64>() / (points.len() - 1) as f64,
            highest: highest(&smoothed(&levels)),
            season: (levels.len() >= YEAR).then(|| last_year(&levels)),
            needs,
            events,
        })
    }

    pub fn needs(&self) -> &[f64] {
        &self.needs
    }

    /// The most weeks ahead that it can tell.
    pub fn reach(&self) -> f64 {
        (REACH * self.needs.len() as f64).min(FARTHEST)
    }

    pub(crate) fn knows_season(&self) -> bool {
        self.season.is_some()
    }

    /// What a week adds, as far as it is carried forward.
    pub(crate) fn weekly_rise(&self) -> f64 {
        self.season.as_ref().map_or(self.rise, |season| season.1 / YEAR as f64)
    }

    /// For the neediest week from now until so many ahead.
    pub fn ahead(&self, weeks: f64, rule: HorizonRule, chance: f64) -> Ahead {
        let trend = self.weekly_rise() * weeks;
        let (season, share, comeback) = match &self.season {
            Some((year, rise)) => {
                let then = |ahead: usize| year[ahead % YEAR] + rise * (1 + ahead / YEAR) as f64;
                let top = (0..weeks.ceil() as usize).map(then).fold(self.level, f64::max);
                (top - self.level - trend, MARGIN_IN_SEASON, 0.0)
            }
            None => (0.0, 1.0, (self.highest - self.level) * (weeks / RECENT as f64).min(1.0) - trend),
        };
        let distance = weeks.max(1.0).sqrt();
        let at_usual =
            comeback.max(0.0) + share * (rule.base * distance.sqrt() + rule.per_scatter * self.scatter * distance);
        let margin = at_usual * Confidence::new(chance).map_or(1.0, Confidence::over_usual);
        Ahead { level: self.level.exp(), trend: trend.exp(), season: season.exp(), margin: margin.exp() }
    }
}

/// The level of each of its weeks, and what a year adds.
fn last_year(levels: &[f64]) -> (Vec<f64>, f64) {
    let (smooth, start) = (smoothed(levels), levels.len() - YEAR);
    let yearly = if start < 3 {
        (smooth[levels.len() - 2] - smooth[1]) * YEAR as f64 / (levels.len() - 3) as f64
    } else {
        median((0..start).rev().take(RECENT).map(|week| levels[week + YEAR] - levels[week]))
    };
    let week_by_week = median(levels[start..].windows(5).map(|month| month[4] - month[0])) * YEAR as f64 / 4.0;
    let rise = yearly.min(week_by_week.max(USUAL_YEARLY_RISE)).max(0.0);
    // A single week counts if it stood out in the year before too.
    let own = |week: usize| {
        smooth[week].max(week.checked_sub(YEAR).map_or(smooth[week], |then| levels[week].min(levels[then] + yearly)))
    };
    ((start..levels.len()).map(own).collect(), rise)
}
