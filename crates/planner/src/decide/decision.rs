//! The one decision: for each way of serving, the least design that will do and the one to buy.

use queuesim::Target;
use queuesim::inner::{Design, Objective};
use rayon::prelude::*;
use traffic_core::message::Words;

use crate::ahead::horizon::Horizon;
use crate::decide::fewer_users::least_for;
use crate::decide::pools::Balancing;
use crate::decide::recommend::{Adviser, Verdict};
use crate::decide::sizer::Sizer;
use crate::decide::solution::{Alternative, Solution};
use crate::decide::until::Until;
use crate::decide::ways::{Aim, Serving, Way, duration_doubt, ways};
use crate::decide::windows::WorstWindow;
use crate::error::Result;
use crate::link::findings::{ClassTarget, LinkFindings};
use crate::link::port::{PortChoice, next_ethernet};
use crate::measure::measured::OneWay;
use crate::unknown::Unknown;
use crate::warning::{Doubt, Warning, Warnings};
use crate::workload::Workload;

pub(crate) struct Decision {
    /// One for each way of serving, of which the first is the design as it was given; then those for each direction.
    pub entries: Vec<Entry>,
}

pub(crate) struct Entry {
    pub serving: Serving,
    pub direction: Option<Direction>,
    pub sizer: Sizer,
    pub found: Result<Reasoned>,
}

#[derive(Clone)]
pub(crate) struct Direction {
    pub name: String,
    /// The setting that keeps it.
    pub setting: Words,
}

/// A solution with its reasons.
#[derive(Clone)]
pub(crate) struct Reasoned {
    pub solution: Solution,
    /// `None` for a model.
    pub verdict: Option<Verdict>,
    /// What was assumed about the service.
    pub assumptions: Vec<Doubt>,
    /// What the verdict does not cover.
    pub cautions: Vec<Doubt>,
}

pub(crate) fn decide(workload: Workload, design: &Design, objective: &Objective, aim: Aim) -> Result<Decision> {
    let mut ways = ways(workload, design, objective, aim)?;
    if aim.is_for_text {
        ways.retain(|way| match way.serving {
            Serving::BySize => way.unknown == Unknown::Rate,
            Serving::Pool => !objective.limits.is_empty(),
            Serving::AsGiven | Serving::ByCount => true,
        });
    }
    Ok(Decision::among(ways, workload, aim))
}

impl Decision {
    pub fn among(ways: Vec<Way>, workload: Workload, aim: Aim) -> Self {
        let entry = |way: &Way, workload: Workload, direction: Option<Direction>| {
            let sizer = Sizer::new(workload, way, aim.percentile);
            Entry { serving: way.serving, direction, found: Reasoned::of(&sizer, workload, aim), sizer }
        };
        let mut entries: Vec<Entry> = ways.par_iter().map(|way| entry(way, workload, None)).collect();
        let Workload::Measured(measured) = workload else { return Self { entries } };
        for (index, way) in ways.iter().enumerate() {
            // A link that serves by count is only given beside the one that serves by size.
            let is_beside = way.serving == Serving::ByCount && way.unknown == Unknown::Rate;
            if is_beside || entries[index].found.is_err() {
                continue;
            }
            let one_way = |OneWay { option, measured }: &OneWay| {
                let direction = Direction { name: measured.name.clone(), setting: option.clone() };
                entry(way, Workload::Measured(measured), Some(direction))
            };
            entries.par_extend(measured.directions.par_iter().map(one_way));
        }
        Self { entries }
    }

    /// For all the traffic in one queue.
    pub fn whole(&self, serving: Serving) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.serving == serving && entry.direction.is_none())
    }

    /// Both directions or none. Of their doubts, it adds those that the whole does not share.
    pub fn each_way(&self, serving: Serving, warnings: &mut Warnings) -> Vec<(Direction, Solution)> {
        let mut solutions = Vec::new();
        for entry in self.entries.iter().filter(|entry| entry.serving == serving) {
            let Some(direction) = &entry.direction else { continue };
            let doubts = match &entry.found {
                Ok(found) => found.doubts(),
                Err(error) => vec![Doubt::Other(error.message())],
            };
            for doubt in doubts {
                // Advice on the length of the capture is the same for each.
                if !warnings.has(&doubt)
                    && !matches!(doubt, Doubt::ShorterThanDay { .. } | Doubt::ShorterThanWeek { .. })
                {
                    warnings.add(Doubt::About(direction.name.clone(), Box::new(doubt)));
                }
            }
            solutions.push(entry.found.as_ref().ok().map(|found| (direction.clone(), found.solution.clone())));
        }
        solutions.into_iter().collect::<Option<_>>().unwrap_or_default()
    }

    /// Those that have an answer.
    pub fn solutions(&self) -> Vec<Alternative> {
        let listed = |entry: &Entry| {
            let found = entry.found.as_ref().ok()?;
            Some(Alternative {
                serving: entry.serving,
                find: entry.sizer.unknown,
                direction: entry.direction.as_ref().map(|direction| direction.name.clone()),
                solution: found.solution.clone(),
                warnings: found.doubts().into_iter().map(Warning).collect(),
            })
        };
        self.entries.iter().filter_map(listed).collect()
    }
}

impl Reasoned {
    fn of(sizer: &Sizer, workload: Workload, aim: Aim) -> Result<Self> {
        let mut answer = match workload {
            Workload::Measured(measured) => least_for(measured, sizer)?,
            Workload::Source(_) => sizer.answer(workload)?,
        };
        let mut assumptions = Vec::from_iter(duration_doubt(workload, &sizer.design, sizer.unknown.is_pool()));
        let (mut until, mut usual, mut balancing, mut worst_window) = (Until::default(), None, None, None);
        if !aim.is_least_only {
            let constant;
            (constant, balancing) = rayon::join(
                || sizer.constant_service_doubt(workload, &answer),
                || if aim.is_alone { None } else { Balancing::of(sizer, workload, &answer) },
            );
            assumptions.extend(constant);
        }
        let (mut port, mut poisson) = (None, None);
        if let Workload::Measured(measured) = workload
            && !aim.is_least_only
            && !measured.is_drawn()
        {
            let mut adviser = Adviser::new(sizer, measured, aim.confidence);
            adviser.trusts_counts = aim.trusts_counts;
            let advise = || {
                if aim.horizon.is_some() || sizer.unknown == Unknown::Date {
                    return adviser.until(&answer, aim.horizon);
                }
                let verdict = adviser.recommend(&answer);
                Until { doubts: adviser.doubts(&verdict), verdict: Some(verdict), ..Until::default() }
            };
            let beside = || match aim.is_alone {
                true => (None, None),
                false => (sizer.usual_choice(measured, &answer), WorstWindow::of(sizer, measured, &answer)),
            };
            let assume_poisson = || Some(sizer.poisson_choice(workload, Some(&answer)));
            (until, ((usual, worst_window), poisson)) = rayon::join(advise, || rayon::join(beside, assume_poisson));
            answer.is_lower_bound = matches!(until.verdict, Some(Err(_))) && adviser.hidden_bursts(&answer).is_err();
            port = until.choose_port(adviser, &aim.speeds);
        } else if !aim.speeds.all().is_empty() {
            let found = PortChoice::for_least(sizer, workload, &answer, &aim.speeds);
            port = found.map_err(|doubt| until.doubts.push(Doubt::Link(doubt))).ok();
        }
        let leading = match &until.verdict {
            Some(verdict) => verdict.as_ref().ok().map(|recommended| &recommended.answer),
            None => Some(&answer),
        };
        let link = LinkFindings {
            class_targets: ClassTarget::all_of(sizer, workload),
            port,
            ethernet_speed: leading.filter(|_| aim.speeds.all().is_empty()).and_then(next_ethernet),
            one_fifo: sizer.in_one_fifo(workload),
        };
        let Until { verdict, horizon, runs_out, need_now, doubts: cautions } = until;
        let solution = Solution {
            target: Target::of(&sizer.objective),
            recommended: verdict.clone().and_then(Verdict::ok),
            trend: horizon.as_ref().and_then(Horizon::trend),
            runs_out,
            balancing,
            worst_window,
            usual,
            poisson: poisson.unwrap_or_else(|| sizer.poisson_choice(workload, Some(&answer))),
            erlang_c: sizer.erlang_choice(workload, &answer),
            answer,
            link,
            horizon,
            need_now,
        };
        Ok(Self { solution, verdict, assumptions, cautions })
    }

    pub fn doubts(&self) -> Vec<Doubt> {
        [self.solution.answer.doubts(), self.assumptions.clone(), self.cautions.clone()].concat()
    }
}
