//! What a port does beyond one FIFO line: priority among classes, and a token bucket.

use traffic_core::{Message, message, require};

use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Design, Service};
use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[doc(hidden)]
pub struct Port {
    /// Whether each class has a line and a buffer of its own, and an earlier class is served first. What is in service
    /// is finished.
    pub priority: bool,
    /// The bytes of a token bucket, which is full at the start and fills at the link's rate. A packet goes at once when
    /// there are tokens for it. If it may not wait for them, the bucket is a policer, and else a shaper.
    pub burst: Option<u64>,
}

impl Design {
    pub fn is_policer(&self) -> bool {
        self.port.burst.is_some() && self.room() == Buffer::ServersOnly
    }

    #[must_use]
    pub fn with_burst(&self, bytes: u64) -> Self {
        Self { port: Port { burst: Some(bytes), ..self.port }, ..self.with_service(Service::Size) }
    }

    /// With all classes in one line.
    #[must_use]
    pub fn without_priority(&self) -> Self {
        Self { port: Port { priority: false, ..self.port }, ..self.clone() }
    }

    pub(crate) fn check_port(&self, demand: Demand) -> Result<()> {
        let (Port { priority, burst }, has_classes) = (self.port, !demand.class_names().is_empty());
        let refused = |problem: Message, remedy: &'static str| Err(Error::invalid(problem.with_remedy(remedy)));
        require!(burst != Some(0), "a token bucket must hold at least one byte");
        if (has_classes || burst.is_some()) && (!self.is_plain() || self.scaling.is_some()) {
            let problem = message!("port_is_one_line", "classes and `burst` are for one link or pool of a fixed size");
            refused(problem, "leave out `replicas`, `timeout`, `patience` and any scaling")
        } else if priority && !has_classes {
            let problem =
                message!("priority_needs_classes", "`priority` needs several classes, and this traffic is one");
            refused(problem, "give an input for each, or split a capture with `dscp`")
        } else if priority && self.room() == Buffer::ServersOnly {
            let problem =
                message!("priority_needs_waiting", "`priority` orders those who wait, and `no-waiting` has none");
            refused(problem, "leave out one")
        } else if burst.is_some() && (self.servers() > 1 || self.service() != Service::Size) {
            let problem =
                message!("bucket_is_one_link", "`burst` is the token bucket of one link, which serves by size");
            refused(problem, "give `link-rate`, and leave out `servers` and `service`")
        } else if burst.is_some() && !matches!(demand, Demand::Trace(_)) {
            let problem = message!("bucket_needs_packets", "a token bucket takes single packets, and these are none");
            refused(problem, "give a capture, or a part of the series that is short enough to fill")
        } else {
            Ok(())
        }
    }
}
