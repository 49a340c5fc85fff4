//! What a given plan or autoscaler does under measured traffic.

use queuesim::inner::{Member, Policy, Scaling};
use traces::Zoning;
use traffic_core::message;
use traffic_core::message::Words;

use crate::decide::predict::{Prediction, Solver, Trial};
use crate::error::{Error, Result};
use crate::measure::measured::Measured;
use crate::planner::Planner;
use crate::released::system::System;
use crate::scaling::autoscale;
use crate::scaling::clock::WallClock;
use crate::scaling::doubt::ScalingDoubt;
use crate::scaling::place::Place;
use crate::scaling::plan::Plan;
use crate::scaling::settings::ScalingSettings;
use crate::warning::Doubt;
use crate::workload::Workload;

impl Planner {
    /// Loss and delay of measured traffic under a plan; or without one, under the settings' autoscaler.
    ///
    /// A plan gives replicas if it says so, or if the system has a balancer or the servers of each. Otherwise it gives
    /// the servers of one line. An autoscaler starts with the system's replicas, if it has any.
    pub fn queue_scaled(
        &self,
        measured: &Measured,
        system: &System,
        plan: Option<&Plan>,
        settings: &ScalingSettings,
    ) -> Result<Prediction> {
        let trial = self.scaled_trial(measured, system, plan, settings)?;
        self.predict(Workload::Measured(measured), trial).map_err(Error::released)
    }

    pub(crate) fn scaled_trial(
        &self,
        measured: &Measured,
        system: &System,
        plan: Option<&Plan>,
        settings: &ScalingSettings,
    ) -> Result<Trial> {
        settings.check()?;
        let trial = self.open_trial(Workload::Measured(measured), system, Solver::Best)?;
        let (scaling, doubts) = match (plan, settings.autoscale) {
            (Some(plan), None) if !settings.has_autoscaler => by_plan(measured, system, plan, settings)?,
            (Some(_), _) => return Err(conflict("autoscale")),
            (None, Some(target)) => {
                let doubts = autoscale::doubts(measured, Some(target), settings);
                (settings.autoscaler(target, trial.design.replicas.count), doubts)
            }
            (None, None) => {
                let problem = message!("autoscale_needs_target", "a replay needs the autoscaler's target utilisation");
                return Err(Error::usage(problem.with_remedy("give `autoscale 0.6`, or let size find it")));
            }
        };
        Ok(Trial { design: trial.design.scaled(scaling)?, doubts, ..trial })
    }
}

fn by_plan(
    measured: &Measured,
    system: &System,
    plan: &Plan,
    settings: &ScalingSettings,
) -> Result<(Scaling, Vec<Doubt>)> {
    let bounds =
        [("replicas", system.replicas), ("min-replicas", settings.min_size), ("max-replicas", settings.max_size)];
    if let Some((name, _)) = bounds.into_iter().find(|own| own.1.is_some()) {
        return Err(conflict(name));
    }
    let member = match plan.member {
        Some(Member::Server) if system.speaks_of_replicas() => {
            let problem = message!("plan_of_servers", "this schedule gives the servers of one line, and not replicas");
            return Err(Error::usage(problem.with_remedy("leave out `servers`, `balancer`, `spare` and `zones`")));
        }
        Some(member) => member,
        None if system.speaks_of_replicas() => Member::Replica,
        None => Member::Server,
    };
    let clock = WallClock::of(measured, plan.zone.as_deref().or(settings.time_zone.as_deref()))?;
    let doubt = match (&clock.place, &plan.zone) {
        (Place::Zone(_), Some(zone)) if measured.zoning == Zoning::AsWritten => {
            Some(ScalingDoubt::ZoneTaken(zone.clone()))
        }
        (Place::Undated | Place::Utc, _) => Some(ScalingDoubt::Clock(clock.place.clone())),
        _ => None,
    };
    let policy = Policy::Timetable(member, plan.timetable(&clock, &measured.traffic));
    Ok((Scaling { policy, start_delay: settings.delay() }, doubt.into_iter().map(Doubt::Scaling).collect()))
}

fn conflict(name: &'static str) -> Error {
    let setting = Words::setting(name, None);
    let problem =
        message!("settings_conflict", "the schedule gives the size, so {setting} cannot be used with it", setting);
    Error::usage(problem.with_remedy("leave out one"))
}
