//! The four answers at the top of a report, in plain words.

use hurst::{Analysis, Method};
use queuesim::{Buffer, Errors, Outcome, QueueError};
use traffic_core::Model;
use traffic_core::stats::Moments;

use super::page::Card;
use super::{Decision, Forecast};
use crate::args::Unknown;
use crate::commands::size::{Answer, PoissonChoice, describe_target};
use crate::fit::score::{POOR, Scores};
use crate::fit::steadiness::Steadiness;
use crate::format::{self, Table};
use crate::measured::Measured;

fn card(question: &str, answer: impl Into<String>, sentences: impl IntoIterator<Item = Option<String>>) -> Card {
    Card {
        question: question.to_owned(),
        answer: answer.into(),
        detail: sentences.into_iter().flatten().collect::<Vec<_>>().join(" "),
    }
}

/// Whether any cell lost enough to compare.
fn has_loss(error: &QueueError) -> bool {
    error.by_count.cells.iter().any(|cell| cell.loss_error.is_some())
}

fn rough_factor(factor: f64) -> String {
    match factor {
        ..1.095 => format!("{factor:.2}"),
        ..9.95 => format!("{factor:.1}"),
        _ => format::digits(factor, 2),
    }
}

pub fn extent(measured: &Measured) -> String {
    let traffic = &measured.traffic;
    let volume = traffic.total_size().map(|total| total as f64 / traffic.duration()).map_or_else(String::new, |rate| {
        match measured.size_unit() {
            "bytes" => format!(", {}", format::bit_rate(8.0 * rate)),
            unit => format!(", {} {unit}/s", format::number(rate)),
        }
    });
    format!(
        "{} arrivals in {}, on average {}/s{volume}",
        format::whole(traffic.arrivals()),
        format::time(traffic.duration()),
        format::number(traffic.rate())
    )
}

pub(super) fn need(decision: &Decision, measured: &Measured) -> Card {
    const QUESTION: &str = "What it needs";
    let (unknown, goal) = (decision.question.unknown, describe_target(decision.question.target));
    let Some(answer) = decision.headline() else {
        return card(
            QUESTION,
            "The target cannot be met",
            [
                Some(format!("The target was to {goal}.")),
                decision.problem.as_ref().map(|problem| format!("({problem}.)")),
            ],
        );
    };
    let (sizing, load) = (&answer.sizing, answer.sizing.outcome.utilization);
    let room = match sizing.buffer {
        _ if unknown == Unknown::Buffer => String::new(),
        Buffer::Unbounded => " with an unbounded buffer".to_owned(),
        buffer => format!(" with a buffer of {}", format::buffer(buffer)),
    };
    let each = if sizing.servers > 1 && unknown == Unknown::Rate {
        format!(" on each of {} servers", sizing.servers)
    } else {
        String::new()
    };
    let headroom = match unknown {
        Unknown::Rate => format!(
            "That is {} times the mean rate, a load of {}",
            format::digits(load.recip(), 2),
            format::share(format::rounded(load, 2))
        ),
        _ => format!("The load is then {}", format::share(format::rounded(load, 2))),
    };
    let by_replay = decision.from_trace.as_ref().is_some_and(|own| std::ptr::eq(own, answer));
    let basis = match &decision.from_model {
        Some(model) if by_replay => format!(
            "Found by replaying the {}; the model says {}.",
            if measured.trace("").is_ok() { "trace" } else { "counts" },
            model.describe(unknown, decision.unit)
        ),
        None => "Found by replaying the trace.".to_owned(),
        Some(_) => "Found from the model, since the trace cannot show this.".to_owned(),
    };
    let wait = format::time_to(sizing.outcome.wait_p99(), 2);
    card(
        QUESTION,
        answer.describe(unknown, decision.unit) + &each,
        [Some(format!("To {goal}{room}. {headroom}, and 99% of waits are within {wait}.")), Some(basis)],
    )
}

pub(super) fn poisson(decision: &Decision, error: Option<&QueueError>) -> Card {
    const QUESTION: &str = "If you assumed Poisson traffic";
    let typical = error.map(|error| {
        let Errors { loss_typical, wait_typical, .. } = error.by_count;
        let in_loss =
            if has_loss(error) { format!("{} in loss and ", rough_factor(loss_typical)) } else { String::new() };
        format!(
            "Over a range of loads and buffers, Poisson is typically off by a factor of {in_loss}{} in wait.",
            rough_factor(wait_typical)
        )
    });
    let Some(PoissonChoice { answer, really }) = &decision.poisson else {
        return card(QUESTION, "No answer either", [typical]);
    };
    let (target, choice) = (decision.question.target, answer.describe(decision.question.unknown, decision.unit));
    let (headline, verdict) = match really {
        None => ("The queue would be unstable".to_owned(), String::new()),
        Some(really) if target.is_met_by(really) => {
            ("It would meet the target".to_owned(), ", which is enough".to_owned())
        }
        Some(really) => match target.loss.filter(|&loss| really.loss > loss && loss > 0.0) {
            Some(loss) => (
                format!("You would lose {}", format::share(format::rounded(really.loss, 2))),
                format!(", and lose {} times as much as the target allows", format::digits(really.loss / loss, 2)),
            ),
            None => (
                format!("1% would wait over {}", format::time_to(really.wait_p99(), 2)),
                ", and miss the target".to_owned(),
            ),
        },
    };
    card(QUESTION, headline, [Some(format!("You would choose {choice}{verdict}.")), typical])
}

pub(super) fn burstiness(measured: &Measured, hurst: Option<&Analysis>, steadiness: Option<&Steadiness>) -> Card {
    // About a hundred arrivals per interval: the scale at which an ordinary buffer fills.
    let series = measured
        .counts(Some(measured.bin_near((150.0 / measured.traffic.rate()).min(measured.traffic.duration() / 20.0))))
        .ok();
    let moments = series.as_ref().and_then(|series| Moments::of(series.values().into_iter()));
    let estimate = hurst.and_then(|hurst| hurst.estimates.iter().find(|estimate| estimate.method == Method::Wavelet));
    let persistent = estimate.and_then(hurst::Estimate::interval).is_some_and(|[low, _]| low > 0.55);
    let verdict = match moments.map_or(1.0, |moments| moments.dispersion()) {
        ..0.7 => "Smoother than Poisson",
        ..1.5 if !persistent => "About as bursty as Poisson",
        ..1.5 => "Smooth, with slow swings",
        ..5.0 => "Mildly bursty",
        ..30.0 => "Bursty",
        _ => "Very bursty",
    };
    let spread = series.as_ref().zip(moments).map(|(series, moments)| {
        let peak = series.counts().iter().max().map_or(0.0, |&peak| peak as f64 / moments.mean);
        let (scale, dispersion) = (format::time(series.slot()), format::digits(moments.dispersion(), 2));
        format!("Counts per {scale} peak at {} times their mean, and have {dispersion} times the variance of Poisson traffic.", format::digits(peak, 2))
    });
    let memory = estimate.and_then(|estimate| {
        let [low, high] = estimate.interval()?;
        let meaning = match steadiness {
            Some(Steadiness { stationary: false, .. }) => "but the traffic is not stationary, so read it with care",
            _ if estimate.h >= 1.0 => "above 1, which points to a drift or to bursts that last much of the trace",
            _ if persistent => "so bursts persist, and a larger buffer helps only slowly",
            _ if high > 0.7 => "too uncertain to say whether bursts persist",
            _ => "so bursts average out over long times",
        };
        Some(format!("The Hurst parameter is {:.2} ({low:.2} to {high:.2}), {meaning}.", estimate.h))
    });
    card("How bursty it is", verdict, [spread, memory])
}

pub(super) fn trust(model: &Model, scores: Option<&Scores>, forecast: Option<&Forecast>) -> Card {
    const QUESTION: &str = "How far to trust this";
    let Some(Scores { standard, .. }) = scores else {
        return card(
            QUESTION,
            "Too little traffic to tell",
            [Some("Judging a model takes at least 500 arrivals.".to_owned())],
        );
    };
    let Errors { loss_typical, wait_typical, .. } = standard.by_count;
    let lossy = has_loss(standard);
    let pick = |error: &QueueError| {
        rough_factor(if lossy { error.by_count.loss_typical } else { error.by_count.wait_typical })
    };
    let measure = if lossy { "loss" } else { "wait" };
    let (of_loss, of_wait) = (format::factor(loss_typical), format::factor(wait_typical));
    let errors = if lossy {
        format!("loss within a factor of {of_loss} and its wait within {of_wait}")
    } else {
        format!("wait within a factor of {of_wait}; the trace loses too few arrivals to judge loss")
    };
    let own = format!(
        "The model ({}, {}) typically {} this trace's {errors}.",
        model.family(),
        format::states(model.states()),
        if loss_typical.max(wait_typical) > POOR { "gets only" } else { "matches" },
    );
    let ahead = forecast.map(|forecast| {
        format!("A model of the first half predicts the second half's {measure} within {}; the halves themselves differ by {}.", pick(&forecast.model_of_first_half), pick(&forecast.first_half))
    });
    let headline =
        forecast.map_or_else(String::new, |forecast| format!(", ×{} ahead", pick(&forecast.model_of_first_half)));
    card(
        QUESTION,
        format!("{} within ×{} here{headline}", if lossy { "Loss" } else { "Wait" }, pick(standard)),
        [Some(own), ahead],
    )
}

pub(super) fn sizing_table(decision: &Decision) -> Table {
    let mut table = Table::with_header(&["sized from", "answer", "load", "loss", "wait p99"]);
    let mut row = |label: &str, answer: &Answer, outcome: &Outcome| {
        let loss = format!(
            "{}{}",
            if outcome.loss_is_bound { "< " } else { "" },
            format::share(format::rounded(outcome.loss, 2))
        );
        let load = format::share(format::rounded(outcome.utilization, 2));
        table.push([
            label.to_owned(),
            answer.describe(decision.question.unknown, decision.unit),
            load,
            loss,
            format::time_to(outcome.wait_p99(), 2),
        ]);
    };
    decision.from_trace.iter().for_each(|answer| row("the trace", answer, &answer.sizing.outcome));
    decision.from_model.iter().for_each(|answer| row("the model", answer, &answer.sizing.outcome));
    if let Some(PoissonChoice { answer, really }) = &decision.poisson {
        row("Poisson, as it expects", answer, &answer.sizing.outcome);
        really.iter().for_each(|really| row("Poisson, in reality", answer, really));
    }
    table
}
