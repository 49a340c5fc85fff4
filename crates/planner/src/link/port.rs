//! The port to buy, among the speeds that there are.

use queuesim::Service;
use serde::Serialize;
use traffic_core::SizeUnit;

use crate::ahead::horizon::RunsOut;
use crate::decide::recommend::{Adviser, Parts, Recommendation};
use crate::decide::sizer::{Answer, Sizer};
use crate::decide::until::Until;
use crate::link::doubt::LinkDoubt;
use crate::link::speeds::Speeds;
use crate::unknown::Unknown;
use crate::warning::{Doubt, Refusal};
use crate::workload::Workload;

/// The common speeds of IEEE 802.3, in Gbit/s.
const ETHERNET: [f64; 13] = [0.01, 0.1, 1.0, 2.5, 5.0, 10.0, 25.0, 40.0, 50.0, 100.0, 200.0, 400.0, 800.0];
/// A port's growth only stands beside the answer, so it is sought up to so many arrivals.
const MOST_GROWN_ARRIVALS: f64 = 4e6;
/// A speed is enough for a rate that is above it only by rounding.
const ROUNDING: f64 = 1.0 + 1e-9;

/// The slowest of the given speeds that will do.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PortChoice {
    /// Its bits per second.
    pub link_rate: f64,
    /// Those that it takes: the least, with the margin if the traffic was measured.
    pub needed: f64,
    /// How many times the users it can take, with the same margin; `None` if that could not be found.
    pub growth: Option<f64>,
    /// Whether no larger growth was tried.
    pub may_grow_more: bool,
    /// When it stops meeting the target; `None` without three weeks of dated traffic.
    pub runs_out: Option<RunsOut>,
}

/// In bits per second, if a link is sized for bytes.
fn bits_of(answer: &Answer) -> Option<f64> {
    let performance = &answer.performance;
    let is_link = answer.unknown == Unknown::Rate && performance.service == Service::Size;
    answer.link_rate.filter(|_| is_link && performance.size_unit == Some(SizeUnit::Bytes))
}

/// A token bucket is set, and not bought.
pub(crate) fn next_ethernet(answer: &Answer) -> Option<f64> {
    let needed = bits_of(answer).filter(|_| answer.design.port.burst.is_none())?;
    ETHERNET.into_iter().map(|gigabits| gigabits * 1e9).find(|&speed| speed * ROUNDING >= needed)
}

impl PortChoice {
    /// For a model, which has no margin.
    pub(crate) fn for_least(sizer: &Sizer, workload: Workload, least: &Answer, speeds: &Speeds) -> Found<Self> {
        let mut port = Self::above(least, speeds)?;
        port.add_growth(sizer, workload, least, 1.0);
        Ok(port)
    }

    /// With the recommendation at its speed.
    fn for_recommended(
        adviser: Adviser,
        mut recommended: Recommendation,
        speeds: &Speeds,
    ) -> Found<(Self, Recommendation)> {
        let Adviser { sizer, measured, .. } = adviser;
        let mut port = Self::above(&recommended.answer, speeds)?;
        // Beside a horizon, the growth is that of the past's users, and the margin is the forecast's own.
        let margin = recommended.parts.map_or(recommended.over_least, |parts| parts.margin * parts.hidden_bursts);
        port.add_growth(sizer, Workload::Measured(measured), &recommended.answer, margin);
        let spare = port.link_rate / port.needed;
        let Ok(at_speed) = sizer.tried(&recommended.answer.design.with_link_rate(port.link_rate), measured, None)
        else {
            return Ok((port, recommended));
        };
        let mut given = at_speed.clone();
        given.unknown = Unknown::Date;
        port.runs_out = adviser.runs_out(&given);
        recommended.answer = at_speed;
        recommended.answer.link_rate = Some(port.link_rate);
        recommended.parts = recommended.parts.map(|parts| Parts { margin: parts.margin * spare, ..parts });
        (recommended.margin, recommended.over_least) = (recommended.margin * spare, recommended.over_least * spare);
        Ok((port, recommended))
    }

    fn above(answer: &Answer, speeds: &Speeds) -> Found<Self> {
        let (needed, speeds) = (bits_of(answer).unwrap_or(f64::INFINITY), speeds.all());
        let fastest = speeds.last().copied().unwrap_or(0.0);
        let link_rate = speeds.iter().copied().find(|&speed| speed * ROUNDING >= needed);
        let link_rate = link_rate.ok_or(LinkDoubt::NoSpeedIsEnough { needed, fastest })?;
        Ok(Self { link_rate, needed, growth: None, may_grow_more: false, runs_out: None })
    }

    fn add_growth(&mut self, sizer: &Sizer, workload: Workload, answer: &Answer, margin: f64) {
        let slower = sizer.slowed(&answer.design.with_link_rate(self.link_rate), margin, workload.demand());
        if let Ok(most) = slower.and_then(|own| own.finding(Unknown::Growth).most_growth(workload, MOST_GROWN_ARRIVALS))
        {
            (self.growth, self.may_grow_more) = (most.growth, most.may_grow_more);
        }
    }
}

impl Until {
    /// The recommendation then is that port. If no speed is enough, there is none.
    pub fn choose_port(&mut self, adviser: Adviser, speeds: &Speeds) -> Option<PortChoice> {
        let recommended = self.verdict.clone().filter(|_| !speeds.all().is_empty())?.ok()?;
        match PortChoice::for_recommended(adviser, recommended, speeds) {
            Ok((port, recommended)) => {
                self.verdict = Some(Ok(recommended));
                Some(port)
            }
            Err(doubt) => {
                self.verdict = Some(Err(Refusal::Link(doubt.clone())));
                self.doubts.push(Doubt::NoRecommendation(Refusal::Link(doubt)));
                None
            }
        }
    }
}

type Found<T> = std::result::Result<T, LinkDoubt>;
