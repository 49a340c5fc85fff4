//! Markov-modulated models of traffic: [`Mmpp2`], [`Multiscale`], [`BaumWelch`] and nested [`Regimes`].
//!
//! ```
//! use mmpp_fit::Mmpp2;
//! use traffic_core::{Continuous, Matrix, Process, Seed};
//!
//! let switching = Matrix::from_rows(&[[-0.7, 0.7], [0.3, -0.3]])?;
//! let trace = Continuous::mmpp(&switching, &[50.0, 5.0])?.sample(200_000, Seed::new(1))?;
//! let fit = Mmpp2::by_moments().fit(&trace)?;
//! assert!((fit.model().parameters()["lambda1"].as_f64().unwrap() / 50.0 - 1.0).abs() < 0.2);
//! # Ok::<(), traffic_core::Error>(())
//! ```

mod baum_welch;
mod mixture;
mod mmpp2;
mod multiscale;
mod regimes;
mod sharpen;

pub use baum_welch::BaumWelch;
pub use mmpp2::{GapLaw, Mmpp2};
pub use multiscale::Multiscale;
pub use regimes::{ArrivalShape, Effort, MAX_REGIMES, Regimes};

use traffic_core::Matrix;

/// Transition probabilities from a sequence of states, read as a cycle so that the chain is irreducible and its
/// stationary vector is exactly the sequence's own occupancy. Every state must occur.
fn count_transitions(sequence: impl Iterator<Item = usize>, states: usize) -> Matrix {
    let (mut counts, mut first, mut previous) = (vec![0u64; states * states], None, 0);
    for state in sequence {
        if first.is_some() {
            counts[previous * states + state] += 1;
        }
        (first, previous) = (first.or(Some(state)), state);
    }
    counts[previous * states + first.unwrap_or(0)] += 1;
    let mut transitions = Matrix::from_fn(states, |from, to| counts[from * states + to] as f64);
    transitions.normalise_rows();
    transitions
}
