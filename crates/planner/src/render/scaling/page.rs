//! A schedule's page: the week's load under the plan.

use traffic_core::numerics::median;

use super::text::{hours, percent, plan_table};
use crate::ahead::trend::{DAY, WEEK};
use crate::format;
use crate::render::axis::{Axis, Unit};
use crate::render::chart::{Chart, Pen, Series, Style, steps};
use crate::render::page::{Card, Page};
use crate::scaling::plan::Plan;
use crate::scaling::schedule::Schedule;
use crate::scaling::strategy::Running;
use crate::unknown::Unknown;

impl Schedule {
    /// One HTML file that loads nothing.
    pub fn html(&self) -> String {
        let subject = [&self.basis.name[..], &self.basis.description].map(str::trim);
        let subject = subject.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(": ");
        let mut page = Page::new("Schedule", &subject);
        page.lead(&self.headline()).cards(&self.cards()).ranked_warnings(&self.warnings);
        if !self.basis.weeks.rows.is_empty() {
            page.heading("The week").wide_chart(&self.week_chart());
        }
        if !self.strategies.is_empty() {
            page.heading("Side by side").paragraph(&self.replay_caption()).table(&self.strategies_table());
        }
        if let Some(plan) = self.plan.as_ref().filter(|_| !self.is_fixed) {
            page.heading("The plan").paragraph(&self.plan_caption()).table(&plan_table(plan, self.noun()));
        }
        page.heading("What it rests on").table(&self.facts());
        page.finish()
    }

    fn cards(&self) -> Vec<Card> {
        let (noun, mut cards) = (self.noun(), Vec::new());
        if let Some((own, plan)) = self.strategy(Running::Scheduled).zip(self.plan.as_ref()) {
            let changes = plan.runs().len() as f64 * DAY / plan.period();
            cards.push(Card {
                question: "What does it cost?".to_owned(),
                answer: format!("{} {noun}-hours a week", hours(own.weekly_hours)),
                detail: format!("The fixed pool takes {}.", hours(self.strategies[0].weekly_hours)),
            });
            cards.push(Card {
                question: "How often does it change?".to_owned(),
                answer: format!("{} times a day", format::digits(changes, 2)),
                detail: format!("That is the mean over the week. Times are {}.", self.basis.place.name()),
            });
        }
        if let Some((target, highest)) = self.autoscaler.and_then(|own| Some((own.recommended?, own.highest))) {
            cards.push(Card {
                question: "And an autoscaler?".to_owned(),
                answer: format!("A target utilisation of {}", percent(target)),
                detail: format!("The highest that met the target is {}.", percent(highest)),
            });
        }
        cards
    }

    fn week_chart(&self) -> Chart {
        let (rows, noun) = (&self.basis.weeks.rows, self.noun());
        let each = if self.find == Unknown::Replicas { self.fixed.answer.servers as f64 } else { 1.0 };
        let (count, width) = (rows[0].loads.len(), WEEK / rows[0].loads.len() as f64);
        let highest = (0..count).map(|step| rows.iter().filter_map(|row| row.loads[step]).fold(0.0, f64::max) / each);
        let usual = (0..count).map(|step| median(rows.iter().filter_map(|row| row.means[step])).unwrap_or(0.0) / each);
        let mut series = vec![
            Series::line("highest load", Pen::Demand, steps(highest, width)).styled(Style::Area),
            Series::line("usual load", Pen::Trace, steps(usual, width)),
        ];
        if let Some(plan) = self.plan.as_ref().filter(|_| !self.is_fixed) {
            series.push(Series::line("schedule", Pen::Plan, outline(plan)));
        }
        if let Some(fixed) = self.strategy(Running::Fixed) {
            series.push(Series::line("fixed pool", Pen::Given, [(0.0, fixed.mean_size), (WEEK, fixed.mean_size)]));
        }
        let weeks = if rows.len() == 1 { "week".to_owned() } else { format!("{} weeks", rows.len()) };
        let note = format!(
            "The load is the number of {noun}s that the requests would keep busy. The highest load is each step's \
             peak in the last {weeks}. The usual load is the median of its averages."
        );
        let up = Axis::linear(&format!("{noun}s"), Unit::Number).reaching(0.0);
        Chart::new(
            "The load under the plan",
            &note,
            Axis::week(&format!("time, {}", self.basis.place.name())),
            up,
            series,
        )
    }
}

/// A staircase over one week.
fn outline(plan: &Plan) -> Vec<(f64, f64)> {
    let mut points = vec![(0.0, plan.size_at(0.0) as f64)];
    for start in (0..(WEEK / plan.period()) as u32).map(|cycle| f64::from(cycle) * plan.period()) {
        for step in plan.steps() {
            let before = points[points.len() - 1].1;
            points.extend([before, step.servers as f64].map(|size| (start + step.offset, size)));
        }
    }
    points.push((WEEK, points[points.len() - 1].1));
    points
}
