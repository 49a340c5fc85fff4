//! From a question to its schedule: the fixed pool, the plan with its allowances, and any autoscaler.

use queuesim::inner::{Design, Member, Objective};
use traffic_core::message;

use crate::ahead::history::trend_of;
use crate::ahead::horizon::{Horizon, weeks_of};
use crate::ahead::trend::WEEK;
use crate::ahead::weekly::FEWEST_WEEKS;
use crate::decide::decision::{Decision, Entry, Reasoned};
use crate::decide::sizer::Sizer;
use crate::decide::ways::{Aim, ways};
use crate::error::{Error, Result};
use crate::measure::measured::Measured;
use crate::measure::steadiness::HOUR;
use crate::planner::{Planner, Progress, Stream};
use crate::released::question::Question;
use crate::scaling::autoscale::{self, AutoscalerTarget, PERCENTS};
use crate::scaling::doubt::{ScalingDoubt, WhyFixed};
use crate::scaling::draft::{Draft, step_of};
use crate::scaling::place::Place;
use crate::scaling::plan::Plan;
use crate::scaling::profile::Cycles;
use crate::scaling::recent::{RECENT, Recent};
use crate::scaling::schedule::{Allowances, Basis, SCHEDULE_MARGIN, Schedule, widening};
use crate::scaling::settings::ScalingSettings;
use crate::scaling::staffing::Staffing;
use crate::scaling::strategy::{Running, Strategy};
use crate::unknown::Unknown;
use crate::warning::{Doubt, Warnings};
use crate::workload::Workload;

/// A schedule is not worth its trouble unless it saves this share of a fixed pool's hours.
const LEAST_SAVING: f64 = 0.05;
/// A plan that misses in the replay of all recent weeks is raised by this factor, up to so many times.
const RAISE: f64 = 1.05;
const MOST_RAISES: u32 = 12;

impl Planner {
    /// The servers for each step of the week, or of the day where days are alike, that will meet the question's target
    /// in every week until its horizon. That is one week by default.
    ///
    /// It gives replicas if the question seeks those, if the system has a balancer or the servers of each, or if the
    /// settings have an autoscaler.
    pub fn schedule(&self, measured: &Measured, question: &Question, settings: &ScalingSettings) -> Result<Schedule> {
        self.scheduled(measured, question, settings).map_err(Error::released)
    }

    pub(crate) fn scheduled(
        &self,
        measured: &Measured,
        question: &Question,
        settings: &ScalingSettings,
    ) -> Result<Schedule> {
        let (design, objective, mut aim) = self.lowered_for_scaling(measured, question, settings)?;
        // Without a horizon, a fixed pool is for a next period as long as the traffic. That is no match for one week
        // if the traffic is long, or grows.
        let is_unlike = measured.traffic.duration() > RECENT || trend_of(measured, &design).is_some();
        if is_unlike && weeks_of(measured) >= FEWEST_WEEKS {
            aim.horizon = aim.horizon.or(Some(WEEK));
        }
        aim.is_alone = true;
        let Entry { sizer, found, .. } = self.fixed_pool(measured, &design, &objective, aim)?.entries.remove(0);
        self.beside_fixed(measured, (&sizer, &found?), aim, settings)
    }

    /// The question, with a pool as what is sought.
    pub(crate) fn lowered_for_scaling(
        &self,
        measured: &Measured,
        question: &Question,
        settings: &ScalingSettings,
    ) -> Result<(Design, Objective, Aim)> {
        settings.check()?;
        step_of(settings.every, measured.interval())?;
        let has_replicas = question.system.speaks_of_replicas() || settings.wants_autoscaler();
        let problem = match question.find {
            _ if question.copies().is_some() => return Err(Error::CopiesNeedModel),
            _ if question.system.replicas.is_some() => {
                message!("settings_conflict", "the number of replicas is what changes, and `replicas` fixes it")
                    .with_remedy("give `min-replicas` or `max-replicas`")
            }
            Some(Unknown::Servers) if has_replicas => {
                message!("settings_conflict", "`find servers` is for one line, and the other options are for replicas")
                    .with_remedy("leave it out")
            }
            Some(find) if !find.is_pool() => {
                message!("only_pools_scale", "a schedule or an autoscaler changes the servers or the replicas")
                    .with_remedy("leave out `find`")
            }
            find => {
                let find = find.unwrap_or(if has_replicas { Unknown::Replicas } else { Unknown::Servers });
                let (design, objective, aim) =
                    question.find(find).lowered(Workload::Measured(measured), self.seed_of(Stream::Sampling))?;
                return Ok((design, objective.ok_or(Error::NoTarget)?, aim));
            }
        };
        Err(Error::usage(problem))
    }

    /// Only the design as it was given.
    pub(crate) fn fixed_pool(
        &self,
        measured: &Measured,
        design: &Design,
        objective: &Objective,
        aim: Aim,
    ) -> Result<Decision> {
        self.progress(Progress::Sizing);
        let mut ways = ways(Workload::Measured(measured), design, objective, aim)?;
        ways.truncate(1);
        Ok(Decision::among(ways, Workload::Measured(measured), aim))
    }

    pub(crate) fn beside_fixed(
        &self,
        measured: &Measured,
        (sizer, found): (&Sizer, &Reasoned),
        Aim { horizon, confidence, .. }: Aim,
        settings: &ScalingSettings,
    ) -> Result<Schedule> {
        let (horizon, mut warnings) = (horizon.unwrap_or(WEEK), Workload::Measured(measured).queueing_warnings());
        warnings.add_all(found.doubts());
        let (fixed, recent) = (&found.solution, Recent::of(measured, sizer, &found.solution, settings)?);
        let staffing = Staffing::of(&recent);
        let every = step_of(settings.every, measured.interval())?;
        let weeks = Cycles::of(&recent, WEEK, every.unwrap_or(WEEK), staffing.slack * recent.service_time);
        let weekly = match &fixed.horizon {
            Some(own) => Some(own.clone()),
            None => Horizon::of(measured, &fixed.answer.design, &sizer.objective, true, confidence)?,
        };
        let ahead = weekly.as_ref().map(|weekly| weekly.ahead(horizon));
        let allowances = Allowances {
            trend: ahead.map_or(1.0, |ahead| ahead.trend),
            season: ahead.map_or(1.0, |ahead| ahead.season),
            hidden_bursts: recent.hidden_bursts,
            margin: (SCHEDULE_MARGIN * widening(horizon) * confidence.over_usual()).exp(),
        };
        let mut schedule = Schedule {
            target: fixed.target,
            plan: None,
            period: WEEK,
            find: sizer.unknown,
            time_zone: if let Place::Zone(name) = &recent.clock.place { Some(name.clone()) } else { None },
            server_hours: None,
            fixed_server_hours: None,
            saving: None,
            is_fixed: false,
            confidence: None,
            horizon,
            trend: weekly.as_ref().and_then(Horizon::trend),
            allowances: None,
            start_delay: settings.delay(),
            autoscaler: None,
            strategies: Vec::new(),
            replayed: recent.traffic.duration(),
            fixed: fixed.clone(),
            warnings: Vec::new(),
            basis: Basis {
                name: measured.name.clone(),
                series: None,
                description: measured.description.clone(),
                place: recent.clock.place.clone(),
                weeks,
                draft: None,
            },
        };
        self.progress(Progress::Scheduling);
        let fixed_size = fixed.recommended.as_ref().map(|own| own.answer.pool().max(staffing.fewest));
        if let Some(size) = fixed_size {
            schedule.confidence = Some(confidence.chance());
            let draft =
                if every.is_some() { Draft::of(&recent, &schedule.basis.weeks)? } else { Err(WhyFixed::TooCoarse) };
            schedule.add_plan(&recent, draft, allowances, size, &mut warnings)?;
        }
        if settings.wants_autoscaler() {
            self.progress(Progress::Autoscaling);
            warnings.add_all(autoscale::doubts(measured, settings.autoscale, settings));
            schedule.autoscaler = AutoscalerTarget::of(&recent, fixed_size.map(|_| confidence))?;
            let lowest = f64::from(PERCENTS[0]) / 100.0;
            warnings
                .add_all(schedule.autoscaler.is_none().then_some(Doubt::Scaling(ScalingDoubt::NoTarget { lowest })));
            schedule.add_autoscalers(&recent, allowances.trend * allowances.season, fixed_size)?;
        }
        Ok(Schedule { warnings: warnings.into_vec(), ..schedule })
    }
}

impl Schedule {
    /// `fixed` is the size of the recommended fixed pool, which no step goes above.
    fn add_plan(
        &mut self,
        recent: &Recent,
        draft: std::result::Result<Draft, WhyFixed>,
        allowances: Allowances,
        fixed: usize,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let (design, most) = (&recent.sizer.design, recent.settings.most().map_or(fixed, |most| most.min(fixed)));
        let mut at_one_size = design.clone();
        *if recent.member == Member::Replica { &mut at_one_size.replicas.count } else { &mut at_one_size.servers } =
            Some(fixed);
        let replay = recent.tried(&at_one_size)?.performance;
        self.strategies.push(Strategy::new(Running::Fixed, (fixed as f64, fixed), replay, Some(fixed), recent));

        let changing = match draft {
            Ok(draft) => self.changing_plan(recent, draft, allowances, [most, fixed])?,
            Err(why) => Err(why),
        };
        let mut plan = changing.unwrap_or_else(|why| {
            self.is_fixed = true;
            warnings.add(Doubt::Scaling(ScalingDoubt::FixedPool(why)));
            Plan::of_sizes(&[most], WEEK, recent.member)
        });
        if most < fixed && plan.range()[1] == most {
            self.confidence = None;
            warnings.add(Doubt::Scaling(ScalingDoubt::Capped { most, wanted: fixed }));
        }
        if !self.is_fixed && self.time_zone.is_none() && self.basis.place != Place::AsWritten {
            warnings.add(Doubt::Scaling(ScalingDoubt::Clock(self.basis.place.clone())));
        }
        if let Some(offset) = self.basis.draft.as_ref().and_then(|draft| draft.spike) {
            let is_weekly = self.basis.weeks.rows.len() > 1;
            warnings.add(Doubt::Scaling(ScalingDoubt::LoneSpike { offset, is_weekly }));
        }
        plan.zone.clone_from(&self.time_zone);
        self.period = plan.period();
        self.server_hours = Some(plan.server_hours());
        self.fixed_server_hours = Some(fixed as f64 * plan.period() / HOUR);
        self.saving = Some(1.0 - plan.mean() / fixed as f64);
        self.plan = Some(plan);
        Ok(())
    }

    /// The plan with its allowances, once the replay of all recent weeks bears it out.
    fn changing_plan(
        &mut self,
        recent: &Recent,
        mut draft: Draft,
        mut allowances: Allowances,
        [most, fixed]: [usize; 2],
    ) -> Result<std::result::Result<Plan, WhyFixed>> {
        draft.staffing.most = most;
        let mut plan = draft.plan(allowances.product());
        let mut replay = recent.replay(recent.scaling_by(&plan))?;
        // Where the greatest size is what falls short, raising the other steps would not help.
        let can_hold = recent.is_met_by(&self.strategies[0].replay) && most == fixed;
        for _ in 0..MOST_RAISES {
            if recent.is_met_by(&replay) || !can_hold {
                break;
            }
            allowances.margin *= RAISE;
            plan = draft.plan(allowances.product());
            replay = recent.replay(recent.scaling_by(&plan))?;
        }
        let peak = plan.range()[1];
        let saving = if can_hold && !recent.is_met_by(&replay) { 0.0 } else { 1.0 - plan.mean() / peak as f64 };
        if saving < LEAST_SAVING {
            return Ok(Err(WhyFixed::SavesLittle { saving }));
        }
        self.strategies.push(Strategy::new(Running::Scheduled, (plan.mean(), peak), replay, Some(fixed), recent));
        (self.allowances, self.basis.draft) = (Some(allowances), Some(draft));
        Ok(Ok(plan))
    }

    /// `growth` is the factor on the load until the horizon.
    fn add_autoscalers(&mut self, recent: &Recent, growth: f64, fixed: Option<usize>) -> Result<()> {
        let found = self.autoscaler.map(|own| (Running::Autoscaled, own.recommended.unwrap_or(own.highest)));
        let given = recent.settings.autoscale.map(|target| (Running::AutoscaledAsGiven, target));
        for (running, target) in found.into_iter().chain(given) {
            let replay = recent.replay(recent.settings.autoscaler(target, None))?;
            let (mean, peak) = replay.scaled.as_ref().map_or((0.0, 0), |own| (own.mean, own.range[1]));
            let sizes = (growth * mean, (growth * peak as f64).ceil() as usize);
            self.strategies.push(Strategy::new(running, sizes, replay, fixed, recent));
        }
        Ok(())
    }
}
