//! The four answers at the top of a report, in plain words.

use hurst::{Estimate, Method};
use queuesim::inner::{Delay, Limit};
use queuesim::{Buffer, Outcome, Service};
use traffic_core::message::{Spelling, Words};

use crate::decide::performance::USUAL_PERCENTILE;
use crate::decide::sizer::{Answer, PoissonChoice};
use crate::format::{self, Table};
use crate::render::advice::{erlang_name, margin, rule};
use crate::render::amounts::{bounded, room, sized};
use crate::render::link;
use crate::render::page::Card;
use crate::render::terms::{delay_header, service};
use crate::render::{pools, until};
use crate::report::findings::{Bursts, Report};
use crate::report::opinions::Opinions;
use crate::report::rehearsal::Rehearsal;
use crate::report::week::Cycle;
use crate::round::rounded;
use crate::unknown::Unknown;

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

fn rough_share(share: f64) -> String {
    format::share(rounded(share, 2))
}

fn rough_delay(outcome: &Outcome, delay: Delay, percentile: f64) -> String {
    outcome.delay_at(delay, percentile).map_or_else(String::new, |seconds| format::time_to(seconds, 2))
}

impl Report {
    pub(super) fn cards(&self, spelling: Spelling) -> [Card; 4] {
        [self.need(spelling), self.usual(), self.burstiness(), self.own_test(spelling)]
    }

    fn need(&self, spelling: Spelling) -> Card {
        const QUESTION: &str = "What the past needed, with no margin";
        let (decision, goal) = (self.lead(), link::goals(self.lead().target, &self.lead().link));
        let is_date = decision.headline().is_some_and(|answer| answer.unknown == Unknown::Date);
        let Some(answer) = decision.headline() else {
            let problem = decision.problem.as_ref().map(|problem| format!("({}.)", problem.spelled(spelling)));
            return card(QUESTION, "No system was found", [Some(format!("The target was to {goal}.")), problem]);
        };
        let (unknown, load) = (answer.unknown, answer.performance.utilization);
        let room = match answer.performance.outcome.buffer {
            _ if matches!(unknown, Unknown::Buffer | Unknown::BufferBytes) || answer.performance.is_policer => {
                String::new()
            }
            Buffer::Unbounded => " with an unbounded buffer".to_owned(),
            _ => format!(" with a buffer of {}", room(&answer.performance)),
        };
        let mut headline = bounded(answer);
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
                let replayed = if self.origin.interval.is_some() { "counts" } else { "trace" };
                format!("Found by replaying the {replayed}; the model says {}.", sized(model))
            }
            Some(_) => "Found from the model, since the trace cannot show this.".to_owned(),
            None => "Found by replaying the trace.".to_owned(),
        };
        let (percentile, delays) = (decision.percentile(), decision.delay().plural());
        let within = rough_delay(&answer.performance.outcome, decision.delay(), percentile);
        let achieved = format!("To {goal}{room}. {headroom}, and {percentile}% of {delays} are within {within}.");
        let service = format!("Service is {}.", service(&answer.performance));
        let margin = decision.recommended().map(|recommended| match recommended.parts {
            Some(_) => format!("The recommendation is {}, {}.", sized(&recommended.answer), margin(recommended)),
            None if matches!(unknown, Unknown::BufferBytes | Unknown::Burst) => {
                format!("The recommendation is {}.", margin(recommended))
            }
            None => format!("The recommendation has {}.", margin(recommended)),
        });
        let counted = self.origin.bytes_counted.as_ref().filter(|_| answer.performance.service == Service::Size);
        let counted = counted.map(|counted| format!("The rate counts {}.", counted.text(spelling)));
        card(
            if is_date { "What you have" } else { QUESTION },
            headline,
            [
                Some(achieved),
                Some(service),
                decision.about_the_pool(answer),
                counted,
                Some(basis),
                margin,
                self.hidden_bursts(),
            ],
        )
    }

    /// For a series: what was done about the bursts within its intervals.
    fn hidden_bursts(&self) -> Option<String> {
        let interval = format::time(self.origin.interval?);
        if let Some(sample) = &self.origin.bursts_from {
            return Some(format!("The bursts within each {interval} are taken from {sample}."));
        }
        Some(match self.lead().recommended()?.hidden_bursts {
            1.0 => format!(
                "Counts per {interval} hide any shorter burst, but these give no sign of one that this system would \
                 feel, so nothing is added for hidden bursts."
            ),
            factor => format!(
                "Counts per {interval} hide any shorter burst, and these jump about more than random arrivals would. \
                 So {} is added for hidden bursts; a short capture or request log would measure them.",
                rough_share(factor - 1.0)
            ),
        })
    }

    /// Where no rule is usual, the textbook's Poisson arrivals stand in.
    fn usual(&self) -> Card {
        let decision = self.lead();
        let (question, how, answer, outcome) =
            match (&decision.usual, decision.erlang.as_ref().or(decision.poisson.as_ref())) {
                (Some(usual), _) => {
                    ("By the usual rule", rule(usual), &usual.answer, Some(&usual.answer.performance.outcome))
                }
                (None, Some(PoissonChoice { answer, really, .. })) => (
                    "If you assumed Poisson traffic",
                    "for Poisson arrivals at the mean rate".to_owned(),
                    answer,
                    really.as_ref(),
                ),
                (None, None) if let Some(horizon) = &decision.horizon => {
                    let trend = decision.trend.map_or_else(|| "No clear trend".to_owned(), until::trend);
                    let used = rough_share(horizon.ahead(0.0).level);
                    return card(
                        "How the load changes",
                        trend,
                        [Some(format!("A usual week now needs {used} of the capacity."))],
                    );
                }
                (None, None) => {
                    let why = "The usual rules of thumb do not answer this question.".to_owned();
                    return card("By the usual rule", "No answer", [Some(why)]);
                }
            };
        let result = outcome.map_or_else(|| "makes the queue unstable".to_owned(), |outcome| decision.result(outcome));
        let is_enough = outcome.is_some_and(|outcome| decision.target.is_met_by(outcome));
        let comparison = decision.recommended().filter(|_| answer.unknown != Unknown::Growth).map(|recommended| {
            format!(
                "It is {} times the recommendation.",
                format::digits(answer.amount() / recommended.answer.amount(), 2)
            )
        });
        let verdict = if is_enough { "enough for the past" } else { "misses the target" };
        let detail = format!("That is {how}. With it, this traffic {result}.");
        card(question, format!("{}: {verdict}", sized(answer)), [Some(detail), comparison])
    }

    fn burstiness(&self) -> Card {
        // The variance of the counts and the Hurst parameter would only measure the cycle.
        if let Some(Bursts { seconds, cycle: Some(Cycle { peak, dispersion }), .. }) = self.bursts {
            let rest = match dispersion {
                ..1.5 => "otherwise smooth",
                ..30.0 => "with some bursts",
                _ => "with swings beyond it",
            };
            let detail = format!(
                "The busiest hour of a usual day runs at {} times the mean. Around that cycle, counts per {} have {} \
                 times the variance of Poisson traffic.",
                format::digits(peak, 2),
                format::time(seconds),
                format::digits(dispersion, 2)
            );
            return card("How bursty it is", format!("A daily cycle, {rest}"), [Some(detail)]);
        }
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
        let spread = self.bursts.map(|Bursts { seconds, peak, dispersion, .. }| {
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

    fn own_test(&self, spelling: Spelling) -> Card {
        const QUESTION: &str = "Sized on its first half, did the second half hold?";
        let Some(Rehearsal { recommended, ahead, held, least_held }) = &self.rehearsal else {
            let reason = match self.lead().from_trace {
                Some(ref answer) if answer.unknown == Unknown::Date || self.lead().horizon.is_some() => {
                    "A forecast is not tested in that way."
                }
                Some(_) => "The first half gets no recommendation, or the second has no traffic.",
                None => "The traffic itself gives no answer to test.",
            };
            return card(QUESTION, "Not tested", [Some(reason.to_owned())]);
        };
        let result = format!(
            "From the first {} alone, the advice would have been {}. With that, the second half {}.",
            format::time(recommended.period),
            sized(&recommended.answer),
            self.lead().result(&ahead.performance.outcome)
        );
        let meaning = match (held, least_held) {
            (true, true) => "It would have held without the margin, too.",
            (true, false) => "Without the margin it would have missed the target.",
            (false, _) => {
                "This traffic changed by more than its past showed. The recommendation now covers both \
                halves; if such a change can come again, raise `confidence` or measure for longer."
            }
        };
        card(
            QUESTION,
            if *held { "Yes, it held" } else { "No, it missed" },
            [Some(result), Some(Words::from(meaning).spelled(spelling))],
        )
    }
}

impl Opinions {
    /// Its balancer and its clients, and what was found beside its size.
    fn about_the_pool(&self, answer: &Answer) -> Option<String> {
        let mut facts = Table::default();
        pools::add_design(&mut facts, &answer.performance);
        if !answer.design.is_plain() {
            pools::add_results(&mut facts, &answer.performance);
        }
        for (label, text) in pools::findings(self.target, answer, self.balancing.as_ref(), self.worst_window)
            .into_iter()
            .chain(link::findings(answer, &self.link))
        {
            facts.fact(label, text);
        }
        let sentence = |row: &Vec<String>| format!("{}{}: {}.", row[0][..1].to_uppercase(), &row[0][1..], row[1]);
        Some(facts.rows.iter().map(sentence).collect::<Vec<_>>().join(" ")).filter(|text| !text.is_empty())
    }

    pub(super) fn table(&self) -> Table {
        let header = delay_header(self.delay(), Some(self.percentile()));
        let mut table = Table::with_header(&["sized from", "answer", "load", "loss", &header]);
        let mut row = |label: &str, answer: &Answer, outcome: &Outcome| {
            table.push([
                label.to_owned(),
                sized(answer),
                rough_share(outcome.utilization),
                format!("{}{}", if outcome.loss_is_bound { "< " } else { "" }, rough_share(outcome.loss)),
                rough_delay(outcome, self.delay(), self.percentile()),
            ]);
        };
        for (label, answer) in [
            ("the trace, with the margin", self.recommended().map(|recommended| &recommended.answer)),
            ("the trace", self.from_trace.as_ref()),
            ("the model", self.from_model.as_ref()),
            ("the usual rule", self.usual.as_ref().map(|usual| &usual.answer)),
        ] {
            if let Some(answer) = answer {
                row(label, answer, &answer.performance.outcome);
            }
        }
        let erlang = self.erlang.iter().map(|choice| (erlang_name(&choice.answer), choice));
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

    /// What traffic does in a system, in the terms of the target.
    fn result(&self, outcome: &Outcome) -> String {
        let loss = self.target.loss.map(|_| match outcome.loss {
            0.0 => "loses nothing".to_owned(),
            loss => format!("loses {}", rough_share(loss)),
        });
        let within = |Limit { delay, percentile, .. }| {
            format!("has {percentile}% of its {} within {}", delay.plural(), rough_delay(outcome, delay, percentile))
        };
        let delays = self.target.objective().limits.into_iter().map(within);
        let overload = (outcome.utilization >= 1.0).then(|| "is more than the servers can keep up with".to_owned());
        loss.into_iter().chain(delays).chain(overload).collect::<Vec<_>>().join(" and ")
    }

    /// The one that is shown: the last that the target limits, or else the wait.
    fn delay(&self) -> Delay {
        self.limit().map_or(Delay::Wait, |limit| limit.delay)
    }

    fn percentile(&self) -> f64 {
        self.limit().map_or(USUAL_PERCENTILE, |limit| limit.percentile)
    }

    fn limit(&self) -> Option<queuesim::inner::Limit> {
        let mut targets = std::iter::once(self.target).chain(self.link.class_targets.iter().map(|own| own.target));
        targets.find_map(|target| target.objective().limits.pop())
    }
}
