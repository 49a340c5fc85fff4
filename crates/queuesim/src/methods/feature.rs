//! What a method must be able to do for some traffic in some design.
//!
//! Each method matches on every feature. So a new one does not compile until each has taken or refused it.

use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Service};
use crate::describe::station::Station;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Feature {
    Trace,
    Counts,
    /// A MAP or a BMAP.
    ContinuousModel,
    /// A Markov model that steps per slot or per arrival.
    SteppedModel,
    /// A source that is no Markov model.
    OtherSource,
    Places,
    Bytes,
    Service(Service),
    /// A model's durations that depend on each other.
    CorrelatedService,
    SeveralServers,
    Responses,
    Replicas,
    Timeouts,
    Patience,
    Windows,
    /// A size that changes.
    Scaling,
    /// Classes, priority among them, or a token bucket.
    Port,
}

/// Nothing, or why a method cannot take a feature.
pub(crate) type Support = Result<(), &'static str>;

impl Feature {
    pub fn all_of(station: Station, demand: Demand) -> Vec<Self> {
        // Every field is named, so that a new setting cannot be passed over here.
        let Station {
            service,
            buffer,
            servers,
            wants_responses,
            replicas,
            balancer: _,
            clients,
            varies,
            port: _,
            is_policer: _,
            window,
            service_time: _,
            service_scv: _,
            load: _,
            mean_size: _,
            deadlines: _,
            wants_waits: _,
            effort: _,
            allowed: _,
        } = station;
        let traffic = match demand {
            Demand::Trace(_) => Self::Trace,
            Demand::Counts(_) | Demand::Filled(..) => Self::Counts,
            Demand::Process(process) => match process.as_model() {
                Some(model) if model.is_continuous() => Self::ContinuousModel,
                Some(_) => Self::SteppedModel,
                None => Self::OtherSource,
            },
        };
        let room = match buffer {
            Buffer::Unbounded => None,
            Buffer::Bytes(_) => Some(Self::Bytes),
            Buffer::Places(_) | Buffer::Time(_) | Buffer::ServersOnly => Some(Self::Places),
        };
        let others = [
            (
                service == Service::Recorded && demand.has_service_process(|own| !own.is_renewal),
                Self::CorrelatedService,
            ),
            (servers > 1, Self::SeveralServers),
            (wants_responses, Self::Responses),
            (replicas > 1, Self::Replicas),
            (clients.timeout.is_some(), Self::Timeouts),
            (clients.patience.is_some(), Self::Patience),
            (window.is_some(), Self::Windows),
            (varies.is_some(), Self::Scaling),
            (station.needs_port(demand), Self::Port),
        ];
        let others = others.into_iter().filter_map(|(is_there, feature)| is_there.then_some(feature));
        [Some(traffic), room, Some(Self::Service(service))].into_iter().flatten().chain(others).collect()
    }
}
