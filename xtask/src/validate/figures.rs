//! Kinds of figures that several papers have.

use queuesim::Outcome;
use traffic_planner::render::axis::{Axis, Unit};
use traffic_planner::render::chart::{Chart, Pen, Series, Style};

/// So many intervals of a sample path are drawn.
const PATH_POINTS: usize = 300;

/// The start of a series, whose intervals last `step` in the unit of `along`.
pub fn path(title: &str, pen: Pen, along: Axis, step: f64, (what, values): (&str, &[f64])) -> Chart {
    let points = values.iter().take(PATH_POINTS).zip(0..).map(|(value, index)| (f64::from(index) * step, *value));
    let series = vec![Series::line(what, pen, points).styled(Style::Area)];
    Chart::new(title, "", along, Axis::linear(what, Unit::Number).reaching(0.0), series)
}

/// Loss and wait against the buffer.
pub fn queue_charts(title: &str, buffers: &[u64], curves: &[(&str, Pen, &[Outcome])]) -> [Chart; 2] {
    let chart = |measure: &str, unit: Unit, value: fn(&Outcome) -> f64| {
        let series = curves.iter().map(|(name, pen, outcomes)| {
            Series::line(
                name,
                *pen,
                buffers.iter().zip(*outcomes).map(|(&buffer, outcome)| (buffer as f64, value(outcome))),
            )
        });
        Chart::new(
            &format!("{title}, {measure}"),
            "",
            Axis::log("buffer (places)", Unit::Number),
            Axis::log(measure, unit),
            series.collect(),
        )
    };
    [chart("loss", Unit::Share, |outcome| outcome.loss), chart("mean wait", Unit::Seconds, |outcome| outcome.mean_wait)]
}
