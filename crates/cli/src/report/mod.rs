//! The report: the answer in plain words, then the evidence.

mod answers;
pub mod chart;
pub mod figures;
pub mod page;

use hurst::Method;
use queuesim::{Buffer, Demand, Grid, QueueError, Service, Target};
use serde_json::{Value, json};
use traffic_core::Model;

use crate::args::{QueueOptions, ReadOptions, TargetOptions, Unknown, WhatIf};
use crate::commands::size::{self, Answer, PoissonChoice, Question};
use crate::context::Stream;
use crate::failure::Result;
use crate::fit::score::{self, Scores};
use crate::fit::steadiness::Steadiness;
use crate::fit::{self, Fit, FitOptions};
use crate::format::Table;
use crate::measured::{Measured, round_down, score_measured, yardstick};
use crate::{Context, format};
use figures::{Contender, Evidence};
use page::Page;

pub(crate) const QUEUE_ERROR: &str = "The queue error is the factor between two figures for the same queue, the larger over the smaller, \
    so 1 is perfect. It is taken at loads from 0.3 to 0.9 and buffers from 10 to 10,000 places, none of which the fit has seen. \
    Typical is the geometric mean.";

/// The queue around which the charts are drawn.
#[derive(Debug, Clone, Copy)]
pub struct Focus {
    pub load: f64,
    pub buffer: u64,
    pub largest_buffer: u64,
    pub loss: f64,
    pub by_size: bool,
}

impl Focus {
    /// A target that the traffic is long enough to confirm, and a buffer that its time resolution can speak for.
    pub fn usual(measured: &Measured, context: &Context) -> Result<Self> {
        let (demand, arrivals) = (measured.demand(context)?, measured.traffic.arrivals() as f64);
        let per_interval = if let Demand::Counts(series) = demand { series.rate() * series.slot() } else { 0.0 };
        let buffer = round_down(per_interval.max(100.0).min(arrivals / 50.0).max(2.0)) as u64;
        let largest_buffer = (arrivals / 50.0).min(10_000f64.max(300.0 * per_interval)) as u64;
        let by_size = measured.trace("").is_ok() && demand.mean_size().is_some_and(|size| size > 0.0);
        Ok(Self { load: 0.7, buffer, largest_buffer, loss: if arrivals < 10_000.0 { 1e-2 } else { 1e-3 }, by_size })
    }
}

pub(crate) struct Request<'a> {
    pub target: &'a TargetOptions,
    pub queue: &'a QueueOptions,
    pub fit: &'a FitOptions,
    pub read: &'a ReadOptions,
    pub sources: Option<u64>,
}

pub(crate) struct Report {
    pub model: Model,
    pub html: String,
    pub json: Value,
    pub summary: String,
}

/// How well the past predicts the future: both are errors against the second half.
struct Forecast {
    model_of_first_half: QueueError,
    first_half: QueueError,
}

/// The sizing, three ways.
struct Decision {
    question: Question,
    /// What sizes are counted in, if service goes by size.
    unit: Option<&'static str>,
    /// By replay; absent where only a model can answer.
    from_trace: Option<Answer>,
    from_model: Option<Answer>,
    poisson: Option<PoissonChoice>,
    /// Why there is no answer.
    problem: Option<String>,
}

impl Decision {
    fn make(
        measured: &Measured,
        model: &Model,
        question: Question,
        by_size: bool,
        sources: Option<u64>,
        context: &Context,
    ) -> Result<Self> {
        context.progress("sizing");
        let demand = measured.demand(context)?;
        let source =
            size::solvable(WhatIf { scale: None, sources }.apply(model.clone().into())?, question.target, context);
        let replayable = question.unknown != Unknown::Sources && sources.is_none_or(|sources| sources == 1);
        let from_trace = replayable.then(|| question.answer(demand));
        let from_model = match demand {
            Demand::Counts(series) if replayable => {
                let sample = crate::measured::imitate(
                    &source,
                    demand,
                    (10 * series.counts().len()).clamp(200_000, 1_000_000),
                    context.seed(Stream::Sampling),
                )?;
                question.answer(crate::measured::as_demand(&sample))
            }
            _ => Question {
                queue: question
                    .queue
                    .budget(20_000_000.max((100.0 / question.target.loss.unwrap_or(1.0).max(1e-6)) as u64)),
                ..question
            }
            .answer_for(&source),
        };
        let real = if replayable { demand } else { Demand::Process(&source) };
        let poisson = question.poisson_choice(real, measured.sizes(), Some(&source).filter(|_| !replayable), context);
        let problem = from_trace.as_ref().unwrap_or(&from_model).as_ref().err().map(ToString::to_string);
        context.warn_all(problem.clone());
        let decision = Self {
            question,
            unit: by_size.then(|| measured.size_unit()),
            from_trace: from_trace.and_then(Result::ok),
            from_model: from_model.ok(),
            poisson,
            problem,
        };
        decision.from_trace.iter().for_each(|answer| answer.warn(context));
        Ok(decision)
    }

    /// The trace has the last word, unless the target is finer than it can show.
    fn headline(&self) -> Option<&Answer> {
        let confirmed = self.from_trace.as_ref().filter(|answer| !answer.sizing.finer_than_measured);
        confirmed.or(self.from_model.as_ref()).or(self.from_trace.as_ref()).filter(|_| self.problem.is_none())
    }
}

impl Report {
    pub fn make(measured: &Measured, request: &Request, context: &Context) -> Result<Self> {
        measured.require_span()?;
        let mut focus = Focus::usual(measured, context)?;
        let question = question(request, &mut focus, context)?;
        let Fit { fitted, candidates } = fit::fit(measured, request.fit, request.read.bin, context)?;
        let model = fitted.into_model();
        let scores = Scores::or_warn(&model, measured, context);
        let forecast = forecast(measured, request, context);
        let poisson_error = yardstick(measured.demand(context)?, &Grid::standard()).ok().zip(measured.poisson().ok());
        let poisson_error = poisson_error
            .map(|(yardstick, poisson)| yardstick.score_briefly(&poisson, 4_000_000, context.seed(Stream::Scoring)));
        let decision = Decision::make(measured, &model, question, focus.by_size, request.sources, context)?;
        if let Some(answer) =
            decision.headline().filter(|_| request.sources.is_none() && question.unknown != Unknown::Sources)
        {
            // Near the answer, but where the trace loses enough to draw.
            focus.load = ((answer.sizing.outcome.utilization * 10.0).ceil() / 10.0).clamp(0.3, 0.9);
        }

        context.progress("estimating H");
        let counts = measured.counts(request.read.bin)?;
        let hurst = hurst::analyse(&counts.values(), &Method::ALL, Some(counts.slot()))
            .inspect_err(|error| context.warn(format!("there is no H: {error}")))
            .ok();
        let steadiness = Steadiness::of(measured);
        context.warn_all(steadiness.as_ref().and_then(|steadiness| steadiness.warning(measured, request.read.from)));
        let evidence = Evidence::gather(measured, &[Contender::model("model", &model, 0)], focus, context)?;
        let cards = [
            answers::need(&decision, measured),
            answers::poisson(&decision, poisson_error.as_ref()),
            answers::burstiness(measured, hurst.as_ref(), steadiness.as_ref()),
            answers::trust(&model, scores.as_ref(), forecast.as_ref()),
        ];
        let (listed, candidates_json) = score::candidates(&candidates, scores.as_ref());

        let mut page = Page::new("Traffic report", &format!("{} · {}", measured.name, answers::extent(measured)));
        page.cards(&cards).warnings(&context.warnings());
        page.heading("Sizing").table(&answers::sizing_table(&decision));
        if let Some(scores) = &scores {
            let mut table = score::errors_table("against the trace");
            score::push_errors(&mut table, "the model", &scores.standard);
            scores.held_out.iter().for_each(|error| score::push_errors(&mut table, "the model, on other cells", error));
            poisson_error.iter().for_each(|error| score::push_errors(&mut table, "Poisson", error));
            page.heading("How far to trust the model").paragraph(QUEUE_ERROR).table(&table);
            if let Some(Forecast { model_of_first_half, first_half }) = &forecast {
                let mut table = score::errors_table("against the second half");
                score::push_errors(&mut table, "a model of the first half", model_of_first_half);
                score::push_errors(&mut table, "the first half itself", first_half);
                page.paragraph("A fit is not a forecast. No model of the past can be expected to do better than the past itself does:").table(&table);
            }
            page.folded("The cells behind the model's error", &score::cells_table(&scores.standard.by_count));
        }
        evidence.add_to(&mut page);
        if let Some(hurst) = &hurst {
            page.heading("The Hurst parameter").paragraph(&format!("From the counts per {}. At 0.5 bursts average out quickly; towards 1 they persist at every time scale.", format::time(counts.slot())));
            page.table(&crate::commands::hurst::table(&hurst.estimates, counts.slot())).warnings(&hurst.warnings);
        }
        if !candidates.is_empty() {
            page.heading("The candidates").paragraph("The smallest model that is not clearly worse than the best is chosen, on other cells than these errors are from.").table(&listed);
        }
        add_provenance(&mut page, measured, context);

        let traffic = &measured.traffic;
        let json = json!({
            "file": measured.name, "read_as": measured.description, "command": command_line(), "seed": context.seed_number, "version": env!("CARGO_PKG_VERSION"),
            "arrivals": traffic.arrivals(), "duration": traffic.duration(), "rate": traffic.rate(), "bytes": traffic.total_size(),
            "answers": cards, "steadiness": steadiness, "bin": counts.slot(),
            "estimates": hurst.iter().flat_map(|hurst| &hurst.estimates).map(|estimate| crate::commands::hurst::estimate_json(estimate, false)).collect::<Value>(),
            "hurst_warnings": hurst.as_ref().map(|hurst| &hurst.warnings),
            "model": model.family(), "states": model.states(), "parameters": model.parameters(), "candidates": candidates_json,
            "queue_error": scores.as_ref().map(|scores| score::error_json(&scores.standard)),
            "held_out_error": scores.as_ref().and_then(|scores| scores.held_out.as_ref()).map(score::error_json),
            "cells": scores.as_ref().map(|scores| score::cells_json(&scores.standard.by_count)),
            "poisson_error": poisson_error.as_ref().map(score::error_json),
            "forecast_error": forecast.as_ref().map(|forecast| score::error_json(&forecast.model_of_first_half)),
            "halves_error": forecast.as_ref().map(|forecast| score::error_json(&forecast.first_half)),
            "target": {"loss": question.target.loss, "wait_p99": question.target.wait_p99},
            "sizing": decision.headline().map(Answer::json), "sizing_from_trace": decision.from_trace.as_ref().map(Answer::json),
            "sizing_from_model": decision.from_model.as_ref().map(Answer::json), "sizing_from_poisson": decision.poisson.as_ref().map(PoissonChoice::json),
            "charts": evidence,
        });
        let summary = cards
            .iter()
            .map(|card| format!("{}: {}\n{}\n", card.question, card.answer, format::wrapped(&card.detail)))
            .collect();
        Ok(Self { model, html: page.finish(), json, summary })
    }
}

/// The user's question, with the usual target, buffer and service where they gave none. The charts follow it.
fn question(request: &Request, focus: &mut Focus, context: &Context) -> Result<Question> {
    let target = request.target.target()?.map_or_else(|| Target::loss(focus.loss), Ok)?;
    let mut question = Question::new(target, request.target.find, request.queue, context)?;
    if request.queue.buffer.is_empty() && target.loss.is_some() && question.unknown != Unknown::Buffer {
        question.queue = question.queue.buffer(focus.buffer.max(2 * request.queue.servers.unwrap_or(1)));
    }
    focus.by_size &= request.queue.service.is_none_or(|service| Service::from(service) == Service::Size);
    if focus.by_size {
        question.queue = question.queue.service(Service::Size);
    }
    if let [Buffer::Places(places)] = request.queue.buffer[..] {
        focus.buffer = places.min(focus.largest_buffer).max(1);
    }
    focus.loss = target.loss.map_or(focus.loss, |loss| loss.max(focus.loss / 100.0));
    Ok(question)
}

fn forecast(measured: &Measured, request: &Request, context: &Context) -> Option<Forecast> {
    context.progress("fitting the first half, to test it on the second");
    let quiet = Context::quiet(context.seed_number);
    let second = measured.half(true).ok()?;
    // The service times are those of the whole trace, so that both figures of trust are about the same queues.
    let grid = Grid::standard().scaled(second.traffic.rate() / measured.traffic.rate());
    let yardstick = yardstick(second.demand(&quiet).ok()?, &grid).ok()?;
    let first = measured.half(false).ok()?;
    // The halves differ by far more than a thorough search would gain.
    let fit = match request.fit.model.unwrap_or_default() {
        fit::Family::Auto if request.fit.init.is_none() => fit::choose(&first, request.fit, 0.25, &quiet),
        _ => fit::fit(&first, request.fit, request.read.bin, &quiet),
    };
    let steps = (16.0 * yardstick.length()).clamp(2e6, 1.6e7) as u64;
    let model_of_first_half = yardstick.score_briefly(fit.ok()?.fitted.model(), steps, context.seed(Stream::Scoring));
    Some(Forecast { model_of_first_half, first_half: score_measured(&yardstick, first.demand(&quiet).ok()?)? })
}

/// The command as a shell would take it, without the options that do not change the page's content.
fn command_line() -> String {
    let mut words = vec!["traffic".to_owned()];
    let mut arguments = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    while let Some(word) = arguments.next() {
        let (name, value) = word.split_once('=').map_or((&word[..], false), |parts| (parts.0, true));
        if ["--threads", "-o", "--output", "--save-model"].contains(&name) {
            arguments.by_ref().take(usize::from(!value)).for_each(drop);
        } else if word != "--json" {
            let plain = word.chars().all(|c| c.is_alphanumeric() || "-_./,:=%+".contains(c));
            words.push(if plain { word } else { format!("'{}'", word.replace('\'', "'\\''")) });
        }
    }
    words.join(" ")
}

pub(crate) fn add_provenance(page: &mut Page, measured: &Measured, context: &Context) {
    let mut facts = Table::default();
    facts.fact("file", &measured.name);
    facts.fact("read as", &measured.description);
    facts.fact("traffic", answers::extent(measured));
    facts.fact("command", command_line());
    facts.fact("seed", context.seed_number.to_string());
    facts.fact("version", format!("traffic {}", env!("CARGO_PKG_VERSION")));
    page.heading("How this page was made").table(&facts);
}
