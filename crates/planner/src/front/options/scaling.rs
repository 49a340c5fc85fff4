//! A pool whose size changes.

use queuesim::inner::MOST_SERVERS;
use traffic_core::message;
use traffic_core::message::Words;

use crate::error::{Error, Result};
use crate::front::table::{Options, Row, set};
use crate::front::units;
use crate::scaling::settings::ScalingSettings;

/// What a schedule and an autoscaler share.
#[derive(Debug, Default, Clone)]
pub struct ScalingOptions {
    /// The inner one is `None` if it stands without a value.
    autoscale: Option<Option<f64>>,
    start_delay: Option<f64>,
    min_size: Option<u64>,
    max_size: Option<u64>,
}

fn utilization(text: &str) -> units::Parsed<Option<f64>> {
    match units::positive_share(text) {
        _ if text.is_empty() => Ok(None),
        Ok(share) if share <= 1.0 => Ok(Some(share)),
        _ => Err("expected a utilisation such as 0.6 or 60%".to_owned()),
    }
}

impl Options for ScalingOptions {
    const HEADING: Option<&'static str> = Some("Scaling");

    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new(
                "autoscale",
                "U",
                "Scale the replicas by Kubernetes' rule, to a target utilisation such as 0.6. In size and schedule it \
                 needs no value: they find the one to set",
                |own: &mut Self, text| set(&mut own.autoscale, utilization(text)),
            )
            .or_bare(),
            Row::new(
                "start-delay",
                "DURATION",
                "A new server or replica serves this long after it is ordered [default: 0]",
                |own: &mut Self, text| set(&mut own.start_delay, units::duration(text)),
            ),
            Row::new(
                "min-replicas",
                "N",
                "The smallest pool, in replicas or else servers [default: 1]",
                |own: &mut Self, text| set(&mut own.min_size, units::within(text, 0..=MOST_SERVERS as u64)),
            )
            .also_named(&["min-servers", "min-size"]),
            Row::new("max-replicas", "N", "The greatest size", |own: &mut Self, text| {
                set(&mut own.max_size, units::within(text, 1..=MOST_SERVERS as u64))
            })
            .also_named(&["max-servers", "max-size"]),
        ]
    }
}

impl ScalingOptions {
    pub fn settings(&self) -> ScalingSettings {
        let settings =
            ScalingSettings::new().start_delay(self.start_delay).min_size(self.min_size).max_size(self.max_size);
        match self.autoscale {
            Some(None) => settings.with_autoscaler(),
            target => settings.autoscale(target.flatten()),
        }
    }

    /// `None` for a pool of one size, which takes none of these options.
    pub fn if_scaled(&self, has_plan: bool) -> Result<Option<ScalingSettings>> {
        if has_plan || self.autoscale.is_some() {
            return Ok(Some(self.settings()));
        }
        let given = [
            ("start-delay", self.start_delay.is_some()),
            ("min-replicas", self.min_size.is_some()),
            ("max-replicas", self.max_size.is_some()),
        ];
        let Some((name, _)) = given.into_iter().find(|own| own.1) else { return Ok(None) };
        let setting = Words::setting(name, None);
        let problem = message!("needs_scaling", "{setting} is for a pool whose size changes", setting);
        Err(Error::usage(problem.with_remedy("add `autoscale`, or make or replay a schedule")))
    }
}

/// The steps of a schedule.
#[derive(Debug, Default, Clone)]
pub struct EveryOption {
    pub every: Option<f64>,
}

impl Options for EveryOption {
    const HEADING: Option<&'static str> = ScalingOptions::HEADING;

    fn rows() -> Vec<Row<Self>> {
        vec![Row::new(
            "every",
            "DURATION",
            "The length of a step, such as 15min or 8h [default: 1h]",
            |own: &mut Self, text| set(&mut own.every, units::positive_duration(text)),
        )]
    }
}
