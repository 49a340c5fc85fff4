//! The four answers at the top of a report, in plain words.

use hurst::{Estimate, Method};
use queuesim::{Buffer, Errors, Outcome, QueueError};

use crate::advise::question::Unknown;
use crate::advise::sizer::{Answer, PoissonChoice};
use crate::fit::score::{is_poor, is_poor_in_capacity};
use crate::format::{self, Table};
use crate::render::advice::{erlang_name, goal, room, service, sized, wait_header};
use crate::render::fit::kind;
use crate::render::page::Card;
use crate::report::decision::Decision;
use crate::report::findings::{Bursts, Report};
use crate::report::forecast::Forecast;

/// Bursts are said to persist if H is above this beyond doubt,
const PERSISTENT_H: f64 = 0.55;
/// and to average out only if it is below this beyond doubt.
const SHORT_RANGE_H: f64 = 0.7;

fn card(question: &str, answer: impl Into<String>, sentences: impl IntoIterator<Item = Option<String>>) -> Card {
    Card {
        question: question.to_owned(),
        answer: answer.into(),
        detail: sentences.into_iter().flatten().collect::<Vec<_>>().join(" "),
    }
}

fn rough_factor(factor: f64) -> String {
    match factor {
        ..1.095 => format!("{factor:.2}"),
        ..9.95 => format!("{factor:.1}"),
        _ => format::digits(factor, 2),
    }
}

fn forecast_sentence(what: &str, model: &str, halves: &str) -> String {
    format!(
        "A model of the first half predicts the second half's {what} within {model}; \
         the halves themselves differ by {halves}."
    )
}

fn rough_share(share: f64) -> String {
    format::share(format::rounded(share, 2))
}

impl Report {
    pub(super) fn cards(&self) -> [Card; 4] {
        [self.need(), self.poisson(), self.burstiness(), self.trust()]
    }

    fn need(&self) -> Card {
        const QUESTION: &str = "What it needs";
        let (decision, goal) = (self.lead(), goal(self.lead().target));
        let Some(answer) = decision.headline() else {
            let problem = decision.problem.as_ref().map(|problem| format!("({problem}.)"));
            return card(QUESTION, "No system was found", [Some(format!("The target was to {goal}.")), problem]);
        };
        let (unknown, load) = (answer.unknown, answer.performance.utilization);
        let room = match answer.performance.outcome.buffer {
            _ if unknown == Unknown::Buffer => String::new(),
            Buffer::Unbounded => " with an unbounded buffer".to_owned(),
            _ => format!(" with a buffer of {}", room(&answer.performance)),
        };
        let mut headline = sized(answer);
        if answer.servers > 1 && unknown == Unknown::Rate {
            headline += &format!(" on each of {} servers", answer.servers);
        }
        let headroom = match unknown {
            Unknown::Rate => {
                format!(
                    "That is {} times the mean rate, a load of {}",
                    format::digits(load.recip(), 2),
                    rough_share(load)
                )
            }
            _ => format!("The load is then {}", rough_share(load)),
        };
        let basis = match &decision.from_model {
            Some(model) if decision.is_by_replay() => {
                let replayed = if self.origin.is_counts { "counts" } else { "trace" };
                format!("Found by replaying the {replayed}; the model says {}.", sized(model))
            }
            Some(_) => "Found from the model, since the trace cannot show this.".to_owned(),
            None => "Found by replaying the trace.".to_owned(),
        };
        let percentile = decision.percentile();
        let wait = format::time_to(answer.performance.outcome.wait_quantile(percentile / 100.0), 2);
        let achieved = format!("To {goal}{room}. {headroom}, and {percentile}% of waits are within {wait}.");
        card(
            QUESTION,
            headline,
            [Some(achieved), Some(format!("Service is {}.", service(&answer.performance))), Some(basis)],
        )
    }

    fn poisson(&self) -> Card {
        const QUESTION: &str = "If you assumed Poisson traffic";
        let typical = self.poisson.queue.as_ref().map(|error| {
            let Errors { loss_typical, wait_typical, .. } = error.by_count;
            let in_loss = if error.by_count.has_loss() {
                format!("{} in loss and ", rough_factor(loss_typical))
            } else {
                String::new()
            };
            format!(
                "Over a range of loads and buffers, Poisson is typically off by a factor of {in_loss}{} in wait.",
                rough_factor(wait_typical)
            )
        });
        let decision = self.lead();
        let Some(PoissonChoice { answer, really, .. }) = decision.erlang.as_ref().or(decision.poisson.as_ref()) else {
            return card(QUESTION, "No answer either", [typical]);
        };
        let (target, percentile) = (decision.target, decision.percentile());
        let (headline, verdict) = match (really, target.loss) {
            (None, _) => ("The queue would be unstable".to_owned(), String::new()),
            (Some(really), _) if target.is_met_by(really) => {
                ("It would meet the target".to_owned(), ", which is enough".to_owned())
            }
            (Some(really), Some(loss)) if really.loss > loss && loss > 0.0 => (
                format!("You would lose {}", rough_share(really.loss)),
                format!(", and lose {} times as much as the target allows", format::digits(really.loss / loss, 2)),
            ),
            (Some(really), _) => (
                format!(
                    "{} would wait over {}",
                    rough_share(1.0 - percentile / 100.0),
                    format::time_to(really.wait_quantile(percentile / 100.0), 2)
                ),
                ", and miss the target".to_owned(),
            ),
        };
        let chooser = match &decision.erlang {
            Some(erlang) => format!("By {} you", erlang_name(erlang)),
            None => "You".to_owned(),
        };
        card(QUESTION, headline, [Some(format!("{chooser} would choose {}{verdict}.", sized(answer))), typical])
    }

    fn burstiness(&self) -> Card {
        let mut estimates = self.hurst.iter().flat_map(|hurst| &hurst.estimates);
        let estimate = estimates.find(|estimate| estimate.method == Method::Wavelet);
        let persistent = estimate.and_then(Estimate::interval).is_some_and(|[low, _]| low > PERSISTENT_H);
        let verdict = match self.bursts.map_or(1.0, |bursts| bursts.dispersion) {
            ..0.7 => "Smoother than Poisson",
            ..1.5 if !persistent => "About as bursty as Poisson",
            ..1.5 => "Smooth, with slow swings",
            ..5.0 => "Mildly bursty",
            ..30.0 => "Bursty",
            _ => "Very bursty",
        };
        let spread = self.bursts.map(|Bursts { seconds, peak, dispersion }| {
            format!(
                "Counts per {} peak at {} times their mean, and have {} times the variance of Poisson traffic.",
                format::time(seconds),
                format::digits(peak, 2),
                format::digits(dispersion, 2)
            )
        });
        let memory = estimate.and_then(|estimate| {
            let [low, high] = estimate.interval()?;
            let meaning = if self.steadiness.as_ref().is_some_and(|steadiness| !steadiness.stationary) {
                "but the traffic is not stationary, so read it with care"
            } else if estimate.h >= 1.0 {
                "above 1, which points to a drift or to bursts that last much of the trace"
            } else if persistent {
                "so bursts persist, and a larger buffer helps only slowly"
            } else if high > SHORT_RANGE_H {
                "too uncertain to say whether bursts persist"
            } else {
                "so bursts average out over long times"
            };
            Some(format!("The Hurst parameter is {:.2} ({low:.2} to {high:.2}), {meaning}.", estimate.h))
        });
        card("How bursty it is", verdict, [spread, memory])
    }

    fn trust(&self) -> Card {
        const QUESTION: &str = "How far to trust this";
        let Some(standard) = &self.fit.queue_error else {
            if self.fit.settings.no_score {
                return card(QUESTION, "Not measured", [Some("The model was fitted without its errors.".to_owned())]);
            }
            let reason = "Judging a model takes at least 500 arrivals.".to_owned();
            return card(QUESTION, "Too little traffic to tell", [Some(reason)]);
        };
        if let Some(error) = &self.fit.capacity_error {
            let [typical, worst] = [error.typical, error.worst].map(format::factor);
            let verb = if is_poor_in_capacity(error) { "gets" } else { "matches" };
            let model = kind(&self.fit.model);
            let own = format!(
                "The model ({model}) {verb} the capacity that its own trace needs within a factor of {typical} \
                 typically, and {worst} at worst."
            );
            let mut headline = format!("Capacity within ×{} here", rough_factor(error.typical));
            let mut ahead = None;
            if let Some(errors) = self.forecast.as_ref().and_then(|forecast| forecast.capacities.as_ref()) {
                let [model, halves] = errors.each_ref().map(|error| rough_factor(error.typical));
                headline += &format!(", ×{model} ahead");
                ahead = Some(forecast_sentence("capacity", &model, &halves));
            }
            return card(QUESTION, headline, [Some(own), ahead]);
        }
        let in_forecast = |forecast: &Forecast| {
            forecast.model_of_first_half.by_count.has_loss() && forecast.first_half.by_count.has_loss()
        };
        let lossy = standard.by_count.has_loss();
        let pick = |error: &QueueError| {
            rough_factor(if lossy { error.by_count.loss_typical } else { error.by_count.wait_typical })
        };
        let [of_loss, of_wait] = [standard.by_count.loss_typical, standard.by_count.wait_typical].map(format::factor);
        let errors = if lossy {
            format!("loss within a factor of {of_loss} and its wait within {of_wait}")
        } else {
            format!("wait within a factor of {of_wait}; the trace loses too few arrivals to judge loss")
        };
        let verb = if is_poor(standard) { "gets only" } else { "matches" };
        let own = format!(
            "At loads from 0.3 to 0.9, the model ({}) typically {verb} this trace's {errors}. \
             The trace gives no capacity error, so nothing is known of other loads.",
            kind(&self.fit.model)
        );
        let mut headline = format!("{} within ×{} here", if lossy { "Loss" } else { "Wait" }, pick(standard));
        let mut ahead = None;
        if let Some(forecast) = self.forecast.as_ref().filter(|forecast| !lossy || in_forecast(forecast)) {
            let (model, halves) = (pick(&forecast.model_of_first_half), pick(&forecast.first_half));
            headline += &format!(", ×{model} ahead");
            ahead = Some(forecast_sentence(if lossy { "loss" } else { "wait" }, &model, &halves));
        }
        card(QUESTION, headline, [Some(own), ahead])
    }
}

impl Decision {
    pub(super) fn table(&self) -> Table {
        let percentile = self.target.wait().map(|limit| limit.percentile);
        let mut table = Table::with_header(&["sized from", "answer", "load", "loss", &wait_header(percentile)]);
        let mut row = |label: &str, answer: &Answer, outcome: &Outcome| {
            table.push([
                label.to_owned(),
                sized(answer),
                rough_share(outcome.utilization),
                format!("{}{}", if outcome.loss_is_bound { "< " } else { "" }, rough_share(outcome.loss)),
                format::time_to(outcome.wait_quantile(self.percentile() / 100.0), 2),
            ]);
        };
        for (label, answer) in [("the trace", &self.from_trace), ("the model", &self.from_model)] {
            if let Some(answer) = answer {
                row(label, answer, &answer.performance.outcome);
            }
        }
        let erlang = self.erlang.iter().map(|choice| (erlang_name(choice), choice));
        for (name, PoissonChoice { answer, really, .. }) in
            erlang.chain(self.poisson.iter().map(|choice| ("Poisson", choice)))
        {
            row(&format!("{name}, as it expects"), answer, &answer.performance.outcome);
            if let Some(really) = really {
                row(&format!("{name}, in reality"), answer, really);
            }
        }
        table
    }

    fn percentile(&self) -> f64 {
        self.target.wait().map_or(99.0, |limit| limit.percentile)
    }
}
