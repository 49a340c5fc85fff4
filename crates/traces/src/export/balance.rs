//! Matrices whose rows sum to 0 within an absolute tolerance, in any order of addition, as BuTools demands.

use traffic_core::numerics::markov;
use traffic_core::{Continuous, Matrix};

/// A quarter of BuTools' own.
const TOLERANCE: f64 = 2.5e-13;
/// Rounding may change the share of the time in a state, and the rate of leaving it, by this part.
const MOST_CHANGE: f64 = 1e-7;
/// A state with less of the time is never seen.
const UNSEEN: f64 = 1e-9;

/// A unit of time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Unit {
    pub seconds: f64,
    pub name: &'static str,
}

const UNITS: [Unit; 4] = [
    Unit { seconds: 1.0, name: "second" },
    Unit { seconds: 1e-3, name: "millisecond" },
    Unit { seconds: 1e-6, name: "microsecond" },
    Unit { seconds: 1e-9, name: "nanosecond" },
];

#[derive(Debug, Clone)]
pub(super) struct Matrices {
    pub d0: Matrix,
    pub marks: Vec<Matrix>,
}

impl Matrices {
    /// In the longest unit in which rounding leaves the model as it is.
    pub fn in_some_unit(map: &Continuous) -> (Self, Unit) {
        let faithful = UNITS.into_iter().find_map(|unit| Some((Self::faithfully_rounded(map, unit)?, unit)));
        faithful.unwrap_or_else(|| (Self::of(map, UNITS[3]).rounded(), UNITS[3]))
    }

    /// Rounded, unless that would change the model.
    pub fn per_second(map: &Continuous) -> Self {
        Self::faithfully_rounded(map, UNITS[0]).unwrap_or_else(|| Self::of(map, UNITS[0]))
    }

    pub fn d1(&self) -> Matrix {
        Matrix::from_fn(self.d0.order(), |from, to| self.marks.iter().map(|mark| mark[(from, to)]).sum())
    }

    fn of(map: &Continuous, unit: Unit) -> Self {
        let marks = map.marks().iter().map(|mark| mark.1.scaled(unit.seconds)).collect();
        Self { d0: map.d0().scaled(unit.seconds), marks }.balanced()
    }

    fn balanced(mut self) -> Self {
        self.d0.balance(&self.d1().row_sums());
        self
    }

    fn faithfully_rounded(map: &Continuous, unit: Unit) -> Option<Self> {
        let exact = Self::of(map, unit);
        let rounded = exact.clone().rounded();
        let (before, after) = (exact.generator(), rounded.generator());
        let shares = markov::stationary(&after).ok()?;
        let is_near = |a: f64, b: f64| (a - b).abs() <= MOST_CHANGE * b.abs();
        let is_kept = |(state, &share): (usize, &f64)| {
            share.max(shares[state]) < UNSEEN
                || is_near(shares[state], share) && is_near(after[(state, state)], before[(state, state)])
        };
        map.stationary().iter().enumerate().all(is_kept).then_some(rounded)
    }

    fn generator(&self) -> Matrix {
        let (d1, order) = (self.d1(), self.d0.order());
        let mut generator = Matrix::from_fn(order, |from, to| self.d0[(from, to)] + d1[(from, to)]);
        generator.balance(&vec![0.0; order]);
        generator
    }

    /// Each entry becomes a multiple of the last place of its row's total, which makes every partial sum exact.
    fn rounded(mut self) -> Self {
        for state in 0..self.d0.order() {
            let total = -self.d0[(state, state)];
            let matrices = || std::iter::once(&self.d0).chain(&self.marks);
            let terms = matrices().flat_map(|matrix| matrix.row(state)).filter(|&&entry| entry != 0.0).count() as f64;
            if total * terms * f64::EPSILON <= TOLERANCE {
                continue;
            }
            let place = 2f64.powi(total.log2().floor() as i32 - 51);
            // These are lost in any sum that is large enough to matter, and together stay within the tolerance.
            let negligible = TOLERANCE.min(place / 8.0) / terms;
            for matrix in std::iter::once(&mut self.d0).chain(&mut self.marks) {
                for entry in matrix.row_mut(state).iter_mut().filter(|entry| **entry > negligible) {
                    // No transition is taken away.
                    *entry = (*entry / place).round().max(1.0) * place;
                }
            }
        }
        self.balanced()
    }
}
