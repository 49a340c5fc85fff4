//! The last weeks of the traffic, through which plans and autoscalers are replayed.

use std::borrow::Cow;

use queuesim::inner::{Design, Member, Policy, Scaling};
use traces::Traffic;

use crate::ahead::history::for_own_traffic;
use crate::ahead::trend::WEEK;
use crate::decide::performance::Performance;
use crate::decide::sizer::{Answer, Sizer};
use crate::decide::solution::Solution;
use crate::error::Result;
use crate::measure::measured::Measured;
use crate::measure::span::between;
use crate::scaling::clock::WallClock;
use crate::scaling::plan::Plan;
use crate::scaling::settings::ScalingSettings;
use crate::unknown::Unknown;
use crate::workload::demand_of;

/// Older traffic tells of the trend and the season, and no longer of the shape of the week.
pub(crate) const RECENT: f64 = 8.0 * WEEK;

pub(crate) struct Recent<'a> {
    pub traffic: Cow<'a, Traffic>,
    pub clock: WallClock,
    pub settings: &'a ScalingSettings,
    /// With the design of the fixed pool.
    pub sizer: Sizer,
    pub member: Member,
    /// The seconds of a mean service.
    pub service_time: f64,
    /// The factor for bursts that this traffic does not show.
    pub hidden_bursts: f64,
}

impl<'a> Recent<'a> {
    pub fn of(measured: &'a Measured, sizer: &Sizer, fixed: &Solution, settings: &'a ScalingSettings) -> Result<Self> {
        let pool = fixed.recommended.as_ref().map_or(&fixed.answer, |recommended| &recommended.answer);
        let mut sizer = sizer.with(pool.design.faster(1.0, measured.demand())?);
        let mut hidden_bursts = fixed.recommended.as_ref().map_or(1.0, |recommended| recommended.hidden_bursts);
        let mut traffic = Cow::Borrowed(&measured.traffic);
        match &measured.filling {
            Some(filling) if filling.is_whole => traffic = Cow::Owned(Traffic::Arrivals(filling.excerpt.clone())),
            // Its excerpt is not in the order of time. The fixed pool says how much the sample's bursts add.
            Some(_) => {
                let keeps_responses = sizer.design.keeps_responses;
                sizer = sizer.with(Design { keeps_responses, ..for_own_traffic(measured, &sizer.design)? });
                hidden_bursts = (fixed.answer.amount() / sizer.least(demand_of(&traffic))?.amount()).max(1.0);
            }
            None => {}
        }
        let duration = traffic.duration();
        if let Some(last) = (duration > RECENT).then(|| between(&traffic, duration - RECENT, f64::INFINITY)).flatten() {
            traffic = Cow::Owned(last);
        }
        let (demand, design) = (demand_of(&traffic), &sizer.design);
        Ok(Self {
            clock: WallClock::of(measured, settings.time_zone.as_deref())?,
            member: if sizer.unknown == Unknown::Replicas { Member::Replica } else { Member::Server },
            service_time: design.load(demand)? * design.workers() as f64 / demand.rate(),
            traffic,
            settings,
            sizer,
            hidden_bursts,
        })
    }

    pub fn scaling_by(&self, plan: &Plan) -> Scaling {
        let policy = Policy::Timetable(self.member, plan.timetable(&self.clock, &self.traffic));
        Scaling { policy, start_delay: self.settings.delay() }
    }

    /// Whether this part of the traffic meets the target, by a share of the usual random draws.
    pub fn holds(&self, scaling: Scaling, part: &Traffic, effort: f64) -> Result<bool> {
        Ok(self.sizer.design.scaled(scaling)?.holds(demand_of(part), &self.sizer.objective, effort)?)
    }

    pub fn replay(&self, scaling: Scaling) -> Result<Performance> {
        let mut performance = self.tried(&self.sizer.design.scaled(scaling)?)?.performance;
        performance.date_from(self.traffic.start_nanos());
        Ok(performance)
    }

    pub fn tried(&self, design: &Design) -> Result<Answer> {
        Ok(self.sizer.describe(design.tried(demand_of(&self.traffic), &self.sizer.objective)?))
    }

    pub fn is_met_by(&self, performance: &Performance) -> bool {
        performance.outcome.meets(&self.sizer.objective)
    }
}
