//! The charts at the top of a report.

use traffic_core::words;

use crate::format;
use crate::render::axis::{Axis, Unit};
use crate::render::chart::{Chart, Pen, Series, Style, steps};
use crate::render::until;
use crate::report::origin::Origin;
use crate::report::outlook::{Forward, Outlook};
use crate::spelling::as_flag;

impl Outlook {
    pub(super) fn charts(&self, origin: &Origin) -> Vec<Chart> {
        let label = self.unit.name(origin.size_unit);
        let y = Axis::linear(&label, Unit::Number).reaching(0.0);
        let forecast = self.ahead.as_ref().map(|Forward { horizon, full, bought, seconds }| {
            let given = self.is_given.then_some(("this system", Pen::Given, *full));
            let chosen =
                given.into_iter().chain(bought.map(|bought| ("recommended", Pen::Recommended, bought))).collect();
            until::chart(horizon, *full, *seconds, chosen, [Axis::time(origin.date), y.clone()])
        });
        forecast.into_iter().chain([self.over_time(origin, y.clone()), self.against_growth(y)]).collect()
    }

    fn chosen_line(&self, from: f64, until: f64) -> Option<Series> {
        let (name, pen) = if self.is_given { ("this system", Pen::Given) } else { ("recommended", Pen::Recommended) };
        self.chosen.map(|chosen| Series::line(name, pen, [(from, chosen), (until, chosen)]))
    }

    fn over_time(&self, origin: &Origin, y: Axis) -> Chart {
        let part = origin.duration / self.needs.len() as f64;
        let demand = format!("mean per {}", format::time(self.bin));
        let mut series = vec![
            Series::line(&demand, Pen::Demand, steps(self.demand.iter().copied(), self.bin)).styled(Style::Area),
            Series::line("needed in each part", Pen::Trace, steps(self.needs.iter().copied(), part)),
        ];
        if let Some((seconds, peaks)) = &self.peaks {
            let name = format!("busiest {}", format::time(*seconds));
            series.push(Series::line(&name, Pen::Demand, steps(peaks.iter().copied(), self.bin)));
        }
        series.extend(self.chosen_line(0.0, origin.duration));
        let mut note =
            "The time is cut into eight parts, each sized separately. The more one stands out, the wider the margin."
                .to_owned();
        if self.needs.iter().any(|&need| self.chosen.is_some_and(|chosen| need > chosen)) {
            note += " The target is for the whole period, so one part can be above the line.";
        }
        Chart::new("Capacity needed over time", &note, Axis::time(origin.date), y, series)
    }

    fn against_growth(&self, y: Axis) -> Chart {
        let mut series = vec![Series::line("the least", Pen::Trace, self.grown.iter().copied())];
        if let Some(margin) = self.margin {
            let name = if self.is_given { "with the margin" } else { "recommended" };
            let points = self.grown.iter().map(|&(growth, least)| (growth, margin * least));
            series.push(Series::line(name, Pen::Recommended, points));
        }
        if let (true, [first, .., last]) = (self.is_given, &self.grown[..]) {
            series.extend(self.chosen_line(first.0, last.0));
        }
        let basis = if self.is_grown_in_part { "Scaled from the busiest part of the trace, and with" } else { "With" };
        let note = words!(
            "More users of the same kind, at the same times of day. {basis} today's margin; `growth` gives the \
             figure to buy.",
            basis
        );
        Chart::new(
            "Capacity against growth",
            &note.spelled(as_flag),
            Axis::linear("users, times as many", Unit::Number),
            y,
            series,
        )
    }
}
