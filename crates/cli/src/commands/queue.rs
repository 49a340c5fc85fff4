use clap::{Args, ValueEnum};
use queuesim::{Buffer, Demand, Method, Outcome, Queue};
use serde_json::{Value, json};
use traffic_core::Process;

use crate::Context;
use crate::args::{QueueOptions, ReadOptions, Subjects, WhatIf};
use crate::failure::{Failure, Result};
use crate::format::{self, Table};
use crate::load::Subject;

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodChoice {
    /// Solve a continuous model's equations
    Exact,
    /// Sample the model, with 95% intervals
    Simulate,
}

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    subjects: Subjects,
    /// How to evaluate a model [default: exact where that is possible and quick]
    #[arg(long)]
    method: Option<MethodChoice>,
    #[command(flatten)]
    queue: QueueOptions,
    #[command(flatten)]
    what_if: WhatIf,
    #[command(flatten)]
    read: ReadOptions,
}

impl Options {
    pub fn run(self, context: &Context) -> Result<()> {
        if !self.queue.has_pace() {
            return Err(Failure::usage("the queue needs a speed")
                .with_help("give --utilization, --service-time or --link-rate"));
        }
        let subject = Subject::load(&self.subjects.paths, &self.read, &self.what_if, context)?;
        let queues = self.queue.queues(context);
        let mut rows = Vec::new();
        for (queue, buffer) in &queues {
            context.progress(format!("queue {} of {}", rows.len() + 1, queues.len()));
            let outcome = self.evaluate(queue, &subject, context)?;
            warn_about(&outcome, *buffer, context);
            rows.push((outcome, *buffer));
        }
        let mut object = if let [(outcome, buffer)] = &rows[..] { outcome_json(outcome, *buffer) } else { json!({}) };
        if let [(outcome, buffer)] = &rows[..] {
            object["servers"] = self.queue.servers.unwrap_or(1).into();
            add_distributions(&mut object, outcome);
            return context.answer(object, &facts(outcome, *buffer).to_string());
        }
        object["rows"] = rows.iter().map(|(outcome, buffer)| outcome_json(outcome, *buffer)).collect();
        let mut table =
            Table::with_header(&["load", "service time", "buffer", "loss", "mean wait", "wait p99", "method"]);
        for (outcome, buffer) in &rows {
            let queue = [
                format::number(outcome.utilization),
                format::time_to(outcome.service_time, 4),
                format::buffer(*buffer),
            ];
            table.push(queue.into_iter().chain([
                loss(outcome),
                format::time(outcome.mean_wait),
                format::time(outcome.wait_p99()),
                outcome.method.to_string(),
            ]));
        }
        context.answer(object, &table.to_string())
    }

    fn evaluate(&self, queue: &Queue, subject: &Subject, context: &Context) -> Result<Outcome> {
        let not_exact = |what: &str| {
            Failure::new(format!("{what}, so it has no exact solution"))
                .with_help("fit one with: traffic fit TRACE --continuous -o model.json")
        };
        Ok(match (subject, self.method) {
            (Subject::Source(source), Some(MethodChoice::Exact)) => {
                queue.solve(source.as_model().ok_or_else(|| not_exact("this source is not a Markov model"))?)?
            }
            (Subject::Source(source), Some(MethodChoice::Simulate)) => queue.simulate(source)?,
            (Subject::Source(source), None) => queue.evaluate(Demand::Process(source))?,
            (Subject::Measured(_), Some(MethodChoice::Exact)) => return Err(not_exact("a trace is not a model")),
            (Subject::Measured(_), _) => queue.evaluate(subject.demand(context)?)?,
        })
    }
}

pub fn warn_about(outcome: &Outcome, buffer: Buffer, context: &Context) {
    if outcome.loss_is_bound {
        context.warn(format!(
            "no loss was seen in {} simulated arrivals, so the loss given is an upper bound",
            format::whole(outcome.arrivals.unwrap_or(0))
        ));
    } else if outcome.budget_spent {
        context.warn("the simulation's budget ended before its intervals were tight; raise --budget to narrow them");
    }
    if buffer == Buffer::Unbounded && outcome.utilization >= 1.0 {
        context.warn(format!(
            "the load is {:.3}, so an unbounded queue is unstable: its wait grows with the length of the trace",
            outcome.utilization
        ));
    }
}

pub fn loss(outcome: &Outcome) -> String {
    format!("{}{}", if outcome.loss_is_bound { "< " } else { "" }, format::digits(outcome.loss, 4))
}

fn facts(outcome: &Outcome, buffer: Buffer) -> Table {
    let mut facts = Table::default();
    let method = match outcome.method {
        Method::Replay => "replay of the trace".to_owned(),
        Method::Fluid => "the counts as an even flow".to_owned(),
        Method::Simulate => format!("simulated, {} arrivals", format::whole(outcome.arrivals.unwrap_or(0))),
        other => other.to_string(),
    };
    facts.fact(
        "method",
        outcome.why_simulated.iter().fold(method, |method, reason| format!("{method}; not exact, as {reason}")),
    );
    facts.fact(
        "queue",
        format!(
            "load {}, service time {}, {}",
            format::number(outcome.utilization),
            format::time_to(outcome.service_time, 5),
            format::buffer(buffer)
        ),
    );
    let interval = |interval: Option<[f64; 2]>, show: fn(f64) -> String| {
        interval.map_or_else(String::new, |[low, high]| format!(" (95%: {} to {})", show(low), show(high)))
    };
    let counted = outcome.lost.zip(outcome.arrivals).filter(|_| outcome.method != Method::Simulate);
    let counted = counted.map_or_else(String::new, |(lost, arrivals)| {
        format!(" ({} of {})", format::whole(lost), format::whole(arrivals))
    });
    facts.fact("loss", format!("{}{counted}{}", loss(outcome), interval(outcome.loss_ci, format::number)));
    outcome
        .byte_loss
        .filter(|_| !outcome.loss_is_bound)
        .into_iter()
        .for_each(|loss| facts.fact("loss by size", format::digits(loss, 4)));
    facts.fact(
        "mean wait",
        format!("{}{}", format::time_to(outcome.mean_wait, 4), interval(outcome.mean_wait_ci, format::time)),
    );
    facts.fact(
        "wait",
        [0.5, 0.9, 0.99, 0.999]
            .map(|share| format!("{}% within {}", 100.0 * share, format::time(outcome.wait_quantile(share))))
            .join(", "),
    );
    facts
}

pub fn outcome_json(outcome: &Outcome, buffer: Buffer) -> Value {
    let mut object = json!({
        "method": outcome.method.to_string(), "utilization": outcome.utilization, "service_time": outcome.service_time,
        "buffer": if let Buffer::Places(places) = buffer { Some(places) } else { None },
        "buffer_bytes": if let Buffer::Bytes(bytes) = buffer { Some(bytes) } else { None },
        "loss": outcome.loss, "byte_loss": outcome.byte_loss, "mean_wait": outcome.mean_wait, "wait_p99": outcome.wait_p99(),
    });
    if outcome.method != Method::Exact {
        (object["arrivals"], object["lost"]) = (outcome.arrivals.into(), outcome.lost.into());
    }
    if outcome.method == Method::Simulate {
        (object["loss_ci"], object["mean_wait_ci"]) = (json!(outcome.loss_ci), json!(outcome.mean_wait_ci));
        (object["loss_is_bound"], object["why_simulated"]) =
            (outcome.loss_is_bound.into(), outcome.why_simulated.clone().into());
    }
    object
}

fn add_distributions(object: &mut Value, outcome: &Outcome) {
    const LISTED_LENGTHS: usize = 10_001;
    object["wait_quantiles"] = [0.5, 0.9, 0.99, 0.999, 0.9999]
        .iter()
        .map(|&share| json!({"share": share, "wait": outcome.wait_quantile(share)}))
        .collect();
    if let Some(lengths) = outcome.queue_lengths() {
        let steps = (0..12).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
        let tail = std::iter::once(0)
            .chain(steps)
            .filter_map(|length| Some((length, outcome.queue_tail(length)?)))
            .take_while(|pair| pair.1 > 1e-300);
        object["queue_tail"] = tail.map(|(length, share)| json!({"length": length, "above": share})).collect();
        object["queue_lengths"] = json!(lengths[..lengths.len().min(LISTED_LENGTHS)]);
    }
}
