//! The time of sizing with the recommendation and the usual rule, over that without. Reading the file is in neither.

use traffic_planner::{Measured, Planner, Question};

use super::cases::{Kind, questions};
use super::{name_of, quantile};
use crate::timing::timed;
use crate::{Result, markdown_header, markdown_row};

const MOST_RATIO: f64 = 2.0;
/// Each time is the least of this many runs.
const RUNS: usize = 3;

/// Prints the table, and returns the targets that were missed.
pub fn print(traces: &[Measured]) -> Result<Vec<String>> {
    let mut times = Vec::new();
    for measured in traces {
        for asked in questions(measured)? {
            let [with, without] =
                [asked.question, asked.question.least_only()].map(|question| seconds(measured, &question));
            times.push(Timed { kind: asked.kind, trace: name_of(measured), with: with?, without: without? });
        }
    }
    println!("The time of sizing with the recommendation, over that without.\n");
    markdown_header(&["sizing", "all traces together", "median", "worst"]);
    let mut misses = Vec::new();
    for (label, kind) in [("links", Kind::Link), ("pools", Kind::Pool), ("buffers", Kind::Buffer)] {
        let own = || times.iter().filter(|timed| timed.kind == kind);
        let Some(worst) = own().max_by(|a, b| a.ratio().total_cmp(&b.ratio())) else { continue };
        let together = own().map(|timed| timed.with).sum::<f64>() / own().map(|timed| timed.without).sum::<f64>();
        let median = quantile(own().map(Timed::ratio), 0.5);
        let worst = format!("{:.2} ({}, {:.3} s)", worst.ratio(), worst.trace, worst.with);
        markdown_row([label.to_owned(), format!("{together:.2}"), format!("{median:.2}"), worst]);
        if together.max(median) > MOST_RATIO {
            misses.push(format!("the recommendation more than doubles the time of sizing {label}"));
        }
    }
    Ok(misses)
}

struct Timed<'a> {
    kind: Kind,
    trace: &'a str,
    with: f64,
    without: f64,
}

impl Timed<'_> {
    fn ratio(&self) -> f64 {
        self.with / self.without
    }
}

fn seconds(measured: &Measured, question: &Question) -> Result<f64> {
    Ok(timed(RUNS, || Ok(Planner::new().size(measured, question)?.answer.performance.service_time))?.0)
}
