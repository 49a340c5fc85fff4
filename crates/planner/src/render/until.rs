//! Horizons and dates in words, and the chart of a forecast.

use traffic_core::NANOS_PER_SECOND;

use crate::ahead::horizon::{Horizon, RunsOut, WeeklyTrend};
use crate::ahead::trend::WEEK;
use crate::ahead::weekly::Ahead;
use crate::decide::recommend::{Parts, Recommendation};
use crate::decide::sizer::Answer;
use crate::format;
use crate::json::day;
use crate::render::amounts::capacity_times;
use crate::render::axis::Axis;
use crate::render::chart::{Chart, Pen, Series, Style};

/// A forecast is drawn at so many points.
const POINTS: u32 = 52;

pub(super) fn is_week_by_week(recommended: &Recommendation) -> bool {
    recommended.parts.is_some() && recommended.period > WEEK
}

/// As in "it holds ...".
pub(super) fn period(recommended: &Recommendation) -> String {
    if is_week_by_week(recommended) {
        format!("in every week of the next {}", format::weeks(recommended.period))
    } else {
        format!("over the next {}", format::time(recommended.period))
    }
}

/// `answer` is the recommended one, which is so many times the least.
pub(super) fn parts(parts: Parts, answer: &Answer, over_least: f64) -> String {
    let mut text = match answer.unknown {
        unknown if unknown.is_capacity() => {
            format!("from today's weekly need of {}", capacity_times(answer, parts.need_now / over_least))
        }
        _ => format!("for a load now of {} of the past's", format::factor(parts.need_now)),
    };
    for (factor, cause) in
        [(parts.trend, "the trend"), (parts.season, "the season"), (parts.hidden_bursts, "hidden bursts")]
    {
        if (factor - 1.0).abs() >= 0.005 {
            text += &format!(" × {} for {cause}", format::factor(factor));
        }
    }
    format!("{text} × a margin of {}", format::factor(parts.margin))
}

pub(super) fn percent(factor: f64) -> String {
    format!("{:+.1}%", 100.0 * (factor - 1.0))
}

pub(super) fn trend(WeeklyTrend { per_week, low, high }: WeeklyTrend) -> String {
    format!("{} a week ({} to {})", percent(per_week), percent(low), percent(high))
}

/// As in "it runs out ...".
pub(super) fn runs_out(runs_out: RunsOut, may_hide_bursts: bool) -> String {
    let reach = runs_out.not_before.unwrap_or(runs_out.now);
    let never =
        format!("not within {} (by {})", format::weeks((reach - runs_out.now) as f64 / NANOS_PER_SECOND), day(reach));
    match (runs_out.expected, runs_out.earliest) {
        _ if runs_out.already => "already".to_owned(),
        (expected, _) if may_hide_bursts => {
            let when = expected.map_or(never, |expected| format!("around {}", day(expected)));
            format!("{when} by the counts, and perhaps already by bursts that they hide")
        }
        (Some(expected), Some(earliest)) => {
            format!("around {}, and at the earliest on {}", day(expected), day(earliest))
        }
        (None, Some(earliest)) => format!("probably {never}, and at the earliest on {}", day(earliest)),
        (_, None) => never,
    }
}

/// The needs are multiples of `full`. `chosen` is a name, a pen and a capacity; `ahead` is in seconds.
pub(super) fn chart(
    horizon: &Horizon,
    full: f64,
    ahead: f64,
    chosen: Vec<(&str, Pen, f64)>,
    [x, y]: [Axis; 2],
) -> Chart {
    let (end, needs) = (horizon.duration, &horizon.weekly.needs);
    let of_week =
        |(week, need): (usize, &f64)| [0.0, horizon.week].map(|more| (horizon.start_of(week) + more, need * full));
    let path = |need: fn(Ahead) -> f64| {
        let seconds = (0..=POINTS).map(move |point| ahead * f64::from(point) / f64::from(POINTS));
        seconds.map(move |seconds| (end + seconds, need(horizon.ahead(seconds)) * full))
    };
    let band = path(Ahead::upper).chain(path(Ahead::expected).rev());
    let mut series = vec![
        Series::line(&format!("up to a {} chance", format::share(horizon.confidence.chance())), Pen::Demand, band)
            .styled(Style::Band),
        Series::line("need of each week", Pen::Trace, needs.iter().enumerate().flat_map(of_week)),
        Series::line("expected", Pen::Poisson, path(Ahead::expected)),
    ];
    series.extend(
        chosen
            .into_iter()
            .map(|(name, pen, capacity)| Series::line(name, pen, [(0.0, capacity), (end + ahead, capacity)])),
    );
    let note = "Each week is sized separately, peaks included. The forecast is for the busiest week up to each date.";
    Chart::new("Capacity needed, and its forecast", note, x, y, series)
}
