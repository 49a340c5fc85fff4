//! A design with a port's priority or token bucket, or with a size that changes.

use traffic_core::{Message, message, require};

use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Design, MOST_SERVERS, Service};
use crate::describe::port::Port;
use crate::describe::scaling::{Autoscaler, Member, Policy, Scaling};
use crate::error::{Error, Result};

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

    /// With a size that changes. Its servers or its replicas are then the most that it may have.
    pub fn scaled(&self, scaling: Scaling) -> Result<Self> {
        let delay = scaling.start_delay;
        require!(delay >= 0.0 && delay.is_finite(), "the start delay must be at or above 0 s");
        let most = match &scaling.policy {
            Policy::Timetable(_, timetable) => {
                require!(timetable.orders.last().is_some_and(|last| last.1 > 0), "a timetable must end with a server");
                timetable.orders.iter().map(|order| order.1).max().unwrap_or(1)
            }
            Policy::Autoscaler(autoscaler) => self.most_under(autoscaler)?,
        };
        let mut design = self.clone();
        match scaling.member() {
            Member::Replica => design.replicas.count = Some(most),
            Member::Server if matches!(self.room(), Buffer::Time(_)) => {
                let problem = message!("buffer_time_varies", "a buffer given as a time would change with the servers");
                return Err(Error::invalid(problem.with_remedy("give `buffer` as a number of requests")));
            }
            Member::Server => {
                require!(self.replicas.count.is_none(), "a timetable of servers is for one line");
                design.servers = Some(most);
            }
        }
        Ok(Self { scaling: Some(scaling), ..design })
    }

    fn most_under(&self, &Autoscaler { target, fewest, most, first }: &Autoscaler) -> Result<usize> {
        let most = most.unwrap_or(MOST_SERVERS / self.servers().max(1));
        require!(target > 0.0 && target <= 1.0, "the autoscaler's target must be above 0 and at most 1, not {target}");
        require!(fewest >= 1, "an autoscaler needs at least one replica, whose use it can measure");
        require!(fewest <= most, "the least size, {fewest}, is above the greatest, {most}");
        require!(
            first.is_none_or(|first| (fewest..=most).contains(&first)),
            "the replicas at the start must be from {fewest} to {most}"
        );
        if self.replicas.spare > 0 || self.replicas.zones.is_some() {
            let problem = message!("spares_with_autoscaler", "`spare` and `zones` do not apply under `autoscale`");
            return Err(Error::invalid(problem.with_remedy("leave them out: an autoscaler replaces what is lost")));
        }
        Ok(most)
    }
}
