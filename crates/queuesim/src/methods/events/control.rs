//! What changes the size of a pool during a run. Times are seconds.

use std::collections::VecDeque;

use crate::measure::course::Course;
use crate::methods::autoscaler::{Controller, TICK};

#[derive(Debug, Clone)]
pub(crate) enum Control {
    /// The sizes that will serve, each with its time.
    Timetable(VecDeque<(f64, usize)>),
    /// With the time of its next tick.
    Autoscaler(Box<Controller>, f64),
}

impl Control {
    pub fn autoscaler(controller: Controller) -> Self {
        Self::Autoscaler(Box::new(controller), TICK)
    }

    /// The size at the start.
    pub(super) fn first(&mut self) -> usize {
        match self {
            Self::Timetable(sizes) => sizes.pop_front().map_or(0, |first| first.1),
            Self::Autoscaler(controller, _) => controller.ready(),
        }
    }

    /// When the size may next change.
    pub(super) fn due(&self) -> f64 {
        match self {
            Self::Timetable(sizes) => sizes.front().map_or(f64::INFINITY, |next| next.0),
            Self::Autoscaler(controller, tick) => controller.next_start().min(*tick),
        }
    }

    /// The size from then on. `worked` gives the seconds for which replicas were busy since it was last asked.
    pub(super) fn advance(&mut self, worked: impl FnOnce() -> f64) -> usize {
        match self {
            Self::Timetable(_) => self.first(),
            Self::Autoscaler(controller, tick) => {
                if controller.next_start() < *tick {
                    controller.admit(controller.next_start());
                } else {
                    controller.tick(*tick, worked() / TICK);
                    controller.admit(*tick);
                    *tick += TICK;
                }
                controller.ready()
            }
        }
    }

    /// A timetable's is known without a run.
    pub fn course(self, duration: f64) -> Option<Course> {
        match self {
            Self::Timetable(_) => None,
            Self::Autoscaler(controller, _) => Some(controller.course(duration)),
        }
    }
}
