//! What an answer about a link has beside its size.

use queuesim::Target;
use serde::Serialize;

use crate::decide::sizer::{Answer, Sizer};
use crate::json;
use crate::link::port::PortChoice;
use crate::unknown::Unknown;
use crate::workload::Workload;

/// What an answer about a link has beside its size.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct LinkFindings {
    /// What single classes must meet.
    pub class_targets: Vec<ClassTarget>,
    /// If there were speeds to choose among, and one will do.
    pub port: Option<PortChoice>,
    /// Otherwise, for a link's rate: the next common speed of Ethernet that will, in bits per second.
    pub ethernet_speed: Option<f64>,
    /// With priority: the least system for the same targets without it; `None` if there is none.
    pub one_fifo: Option<Box<Answer>>,
}

/// What one class must meet.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct ClassTarget {
    /// That of the class.
    pub name: String,
    /// Its bounds.
    #[serde(flatten, serialize_with = "json::value")]
    pub target: Target,
}

impl LinkFindings {
    /// Takes the port of the direction that asks most of it, if there are directions.
    pub(crate) fn set_by<'a>(&mut self, directions: impl Iterator<Item = &'a Self>) {
        let need = |own: &Self| own.port.map(|port| port.needed).or(own.ethernet_speed).unwrap_or(f64::INFINITY);
        if let Some(neediest) = directions.max_by(|a, b| need(a).total_cmp(&need(b))) {
            (self.port, self.ethernet_speed) = (neediest.port, neediest.ethernet_speed);
        }
    }
}

impl ClassTarget {
    pub(crate) fn all_of(sizer: &Sizer, workload: Workload) -> Vec<Self> {
        let demand = workload.demand();
        let named = |(class, own): &(usize, _)| {
            Some(Self { name: demand.class_names().get(*class)?.clone(), target: Target::of(own) })
        };
        sizer.objective.classes.iter().filter_map(named).collect()
    }
}

impl Sizer {
    pub fn in_one_fifo(&self, workload: Workload) -> Option<Box<Answer>> {
        if !self.design.port.priority || self.unknown == Unknown::Date {
            return None;
        }
        self.with(self.design.without_priority()).answer(workload).ok().map(Box::new)
    }
}
