//! The stationary queue of Poisson arrivals, in closed form. It is exact for exponential service.
//!
//! A backlog is in mean service times of work, so that a wait is the backlog times the service time per server.

use statrs::function::gamma::checked_gamma_ur;
use traffic_core::numerics::poisson::ln_probability;

/// The formulas divide by 1 − load, so a load is kept this far from 1.
const NEAREST_TO_FULL: f64 = 1e-7;
/// A chance below e to this power is taken as 0.
const NEGLIGIBLE_LOG: f64 = -60.0;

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
}

impl Stationary {
    /// `scv` is the squared coefficient of variation of the service times.
    pub fn new(load: f64, servers: usize, scv: f64) -> Self {
        let load = if (load - 1.0).abs() < NEAREST_TO_FULL { 1.0 - NEAREST_TO_FULL } else { load.max(1e-300) };
        let (blocking, residual) = (erlang_b(load * servers as f64, servers), (1.0 + scv) / 2.0);
        if load > 1.0 {
            let start = if scv == 0.0 { 1.0 / 6.0 } else { 0.0 };
            return Self {
                load,
                blocking,
                decay: (1.0 - 1.0 / load) / residual,
                start,
                decay_per_place: -load.ln() / residual,
            };
        }
        if scv == 0.0 {
            // Cramér's root and the constant of the M/D/1 tail, (1 − ρ) / (ρ z − 1).
            let decay = cramer_root(load);
            let start = ((1.0 - load) / (load * (load - 1.0 + decay))).ln().max(0.0) / decay;
            return Self { load, blocking, decay, start: start.min(1.0), decay_per_place: decay };
        }
        // Lee and Longton: the mean wait is that of M/M/c times the mean residual service.
        let decay = (1.0 - load) / residual;
        Self { load, blocking, decay, start: 0.0, decay_per_place: (decay / load).ln_1p() }
    }

    /// Erlang's C: the chance that an arrival waits, in an unbounded queue.
    pub fn waiting(&self) -> f64 {
        if self.load > 1.0 { 1.0 } else { self.blocking / (1.0 - self.load + self.load * self.blocking) }
    }

    /// The share lost with this many waiting places, beyond the excess of a load above 1.
    pub fn random_loss(&self, places: f64) -> f64 {
        let Self { load, blocking, .. } = *self;
        let reaching = (-self.decay_per_place * (places - self.start).max(0.0)).min(300.0).exp();
        let loss = (1.0 - load) * blocking * reaching / (1.0 - load + load * blocking * (1.0 - reaching));
        (loss - (1.0 - 1.0 / load).max(0.0)).max(0.0)
    }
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
    exactly.exp() / checked_gamma_ur(servers as f64 + 1.0, offered).unwrap_or(1.0)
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
