//! The stationary queue of Poisson arrivals, in closed form. It is exact for exponential service.
//!
//! A backlog is in mean service times of work, so that a wait is the backlog times the service time per server.

use statrs::distribution::{Continuous, ContinuousCDF, Normal};
use statrs::function::gamma::checked_gamma_ur;
use traffic_core::numerics::poisson::ln_probability;

/// The formulas divide by 1 − load, so a load is kept this far from 1.
const NEAREST_TO_FULL: f64 = 1e-7;
/// A chance below e to this power is taken as 0.
const NEGLIGIBLE_LOG: f64 = -60.0;
/// Up to this backlog, M/D/1 takes Erlang's alternating sum. From there on its tail is exponential.
const ALTERNATING: f64 = 3.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Stationary {
    load: f64,
    /// Erlang's B: the loss without a waiting room.
    blocking: f64,
    /// An arrival that waits finds a backlog above x with chance exp(−decay × (x − start)).
    pub decay: f64,
    pub start: f64,
    /// The decay per place. Above full load it is negative.
    decay_per_place: f64,
    servers: f64,
    /// For constant service below full load: by how much the tail's logarithm lies above the line from its start, far out.
    lag: Option<f64>,
}

impl Stationary {
    /// `scv` is the squared coefficient of variation of the service times.
    pub fn new(load: f64, servers: usize, scv: f64) -> Self {
        let load = if (load - 1.0).abs() < NEAREST_TO_FULL { 1.0 - NEAREST_TO_FULL } else { load.max(1e-300) };
        let (blocking, residual) = (erlang_b(load * servers as f64, servers), (1.0 + scv) / 2.0);
        // Lee and Longton: the mean wait is that of M/M/c times the mean residual service.
        let decay = (1.0 - load) / residual;
        let usual =
            Self { load, blocking, decay, start: 0.0, decay_per_place: 0.0, servers: servers as f64, lag: None };
        if load > 1.0 {
            let start = if scv == 0.0 { 1.0 / 6.0 } else { 0.0 };
            return Self {
                decay: (1.0 - 1.0 / load) / residual,
                start,
                decay_per_place: -load.ln() / residual,
                ..usual
            };
        } else if scv > 0.0 {
            return Self { decay_per_place: (decay / load).ln_1p(), ..usual };
        }
        // Cramér's root, and the constant before the tail that it gives. For M/D/1 that is (1 − ρ) / (ρ z − 1).
        let decay = cramer_root(load);
        let of_one = (1.0 - load) / (load - 1.0 + decay);
        let constant = if servers == 1 { of_one } else { pool_constant(load, usual.servers, decay) };
        let lag = (constant / usual.waiting().max(f64::MIN_POSITIVE)).ln().max(0.0);
        let start = ((of_one / load).ln().max(0.0) / decay).min(1.0);
        Self { decay, start, decay_per_place: decay, lag: Some(lag), ..usual }
    }

    /// An arrival that waits finds more than this backlog with a chance of e to minus the result.
    ///
    /// Constant service gives a tail that starts as flat as M/M/c's, and steepens to Cramér's.
    pub fn depth(&self, backlog: f64) -> f64 {
        let Self { load, servers, decay, .. } = *self;
        let Some(lag) = self.lag else { return decay * (backlog - self.start).max(0.0) };
        if servers == 1.0 && backlog < ALTERNATING {
            return -(single_tail(load, backlog) / load).clamp(f64::MIN_POSITIVE, 1.0).ln();
        }
        let bend = 2.0 * lag / (decay - (1.0 - load));
        let bent = decay * backlog - lag * (1.0 - (1.0 - backlog / bend).max(0.0).powi(2));
        if backlog >= servers.min(bend) {
            return bent;
        }
        // At a light load an arrival waits only if as many as there are servers came within the last service time.
        let rest = |backlog: f64| 1.0 - load * (servers - backlog) / (servers + 1.0);
        bent.min(-servers * (-backlog / servers).ln_1p() - load * backlog + (rest(backlog) / rest(0.0)).ln())
    }

    /// The arrivals beyond the mean that it most likely takes to build up one unit of backlog.
    pub fn surplus(&self) -> f64 {
        if self.lag.is_some() { self.decay / (self.load - 1.0 + self.decay) } else { self.load }
    }

    /// Erlang's C: the chance that an arrival waits, in an unbounded queue.
    pub fn waiting(&self) -> f64 {
        if self.load > 1.0 { 1.0 } else { self.blocking / (1.0 - self.load + self.load * self.blocking) }
    }

    /// The share of those waiting that would find no room among this many waiting places.
    fn reaching(&self, places: f64) -> f64 {
        let depth =
            if self.lag.is_some() { self.depth(places) } else { self.decay_per_place * (places - self.start).max(0.0) };
        (-depth).min(300.0).exp()
    }

    /// The chance that an accepted arrival waits, with this many waiting places and a load below 1.
    pub fn waiting_within(&self, places: f64) -> f64 {
        let beyond = self.waiting() * self.reaching(places);
        (self.waiting() - beyond) / (1.0 - beyond)
    }

    /// The share lost with this many waiting places, beyond the excess of a load above 1.
    pub fn random_loss(&self, places: f64) -> f64 {
        let Self { load, blocking, .. } = *self;
        let reaching = self.reaching(places);
        let loss = (1.0 - load) * blocking * reaching / (1.0 - load + load * blocking * (1.0 - reaching));
        (loss - (1.0 - 1.0 / load).max(0.0)).max(0.0)
    }
}

/// P(W > backlog) in M/D/1, by Erlang's formula.
fn single_tail(load: f64, backlog: f64) -> f64 {
    let (mut sum, mut factorial) = (0.0, 1.0);
    for whole in 1..=backlog as i32 {
        let mean = load * (backlog - f64::from(whole));
        factorial *= f64::from(whole);
        sum += (-mean).powi(whole) / factorial * mean.exp();
    }
    let first = (load * backlog).exp_m1();
    load - (1.0 - load) * (first + sum)
}

/// The constant before Cramér's tail in M/D/c.
///
/// Every c-th arrival waits as a random walk's maximum. That passes a level as often as the walk is above it, over the
/// steps for which it stays there; those are taken from the Gaussian walk, by Siegmund and Yakir's approximation.
fn pool_constant(load: f64, servers: f64, decay: f64) -> f64 {
    let spare = (2.0 * servers * (load - 1.0 - load.ln())).max(0.0).sqrt();
    let (below, density) = (Normal::standard().cdf(spare), Normal::standard().pdf(spare));
    let per_stay = spare * (2.0 * below - 1.0) / (spare * below + density);
    per_stay / (decay * servers * (1.0 - 1.0 / (load + decay)))
}

/// The Poisson chance of exactly `servers` over that of at most so many.
fn erlang_b(offered: f64, servers: usize) -> f64 {
    /// Up to this many servers the recursion is quicker than the gamma function.
    const BY_RECURSION: usize = 32;
    if servers <= BY_RECURSION {
        return (1..=servers).fold(1.0, |loss, k| offered * loss / (k as f64 + offered * loss));
    }
    let exactly = ln_probability(servers as u64, offered);
    if exactly < NEGLIGIBLE_LOG {
        return (1.0 - servers as f64 / offered).max(0.0);
    }
    let shape = servers as f64 + 1.0;
    let at_most = if offered < shape {
        // Wilson and Hilferty's cube root is within 0.0002 here, and ten times as quick.
        Normal::standard().sf(3.0 * shape.sqrt() * ((offered / shape).cbrt() - 1.0 + 1.0 / (9.0 * shape)))
    } else {
        checked_gamma_ur(shape, offered).unwrap_or(1.0)
    };
    exactly.exp() / at_most
}

/// The root above 0 of load × (eˣ − 1) = x, by Newton's method on x = ln(1 + x / load), from above.
fn cramer_root(load: f64) -> f64 {
    let mut root = -2.0 * load.ln();
    if load > 0.999 {
        return root;
    }
    for _ in 0..3 {
        root -= (root - (root / load).ln_1p()) / (1.0 - 1.0 / (load + root));
    }
    root
}
