//! Small matrix kernels, compiled per state count and per instruction set, and chosen at run time.

use pulp::Simd;

/// The most states that the kernels handle.
pub const MAX_KERNEL_STATES: usize = 128;

/// The padded length of a row.
pub fn width(states: usize) -> usize {
    states.next_power_of_two().max(4)
}

/// Work that is generic over the instruction set and the row width `W`.
pub trait Job {
    type Output;

    /// Must be `#[inline(always)]`, to be compiled for the chosen instructions. For the common state counts
    /// `states` is then a constant, and the loops over it unroll.
    fn run<S: Simd, const W: usize>(self, simd: S, states: usize) -> Self::Output;
}

/// `N` is the number of states, or 0 where that is known only at run time.
struct Specialised<J, const W: usize, const N: usize>(J, usize);

impl<J: Job, const W: usize, const N: usize> pulp::WithSimd for Specialised<J, W, N> {
    type Output = J::Output;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> J::Output {
        self.0.run::<S, W>(simd, if N == 0 { self.1.min(W) } else { N })
    }
}

impl<J: Job, const W: usize, const N: usize> Specialised<J, W, N> {
    fn start(self, vectorised: bool) -> J::Output {
        #[cfg(target_arch = "x86_64")]
        if const { W < 8 } && vectorised {
            // A row of four does not fill the widest registers.
            return match pulp::x86::V3::try_new() {
                Some(simd) => Simd::vectorize(simd, self),
                None => pulp::Scalar::new().vectorize(self),
            };
        }
        if vectorised { pulp::Arch::new().dispatch(self) } else { pulp::Scalar::new().vectorize(self) }
    }
}

/// Runs the version of a job that suits the state count and, if `vectorised`, the processor.
pub fn dispatch<J: Job>(job: J, states: usize, vectorised: bool) -> J::Output {
    match states {
        3 => Specialised::<J, 4, 3>(job, states).start(vectorised),
        ..=4 => Specialised::<J, 4, 0>(job, states).start(vectorised),
        8 => Specialised::<J, 8, 8>(job, states).start(vectorised),
        5..8 => Specialised::<J, 8, 0>(job, states).start(vectorised),
        9..=16 => Specialised::<J, 16, 0>(job, states).start(vectorised),
        17..=32 => Specialised::<J, 32, 0>(job, states).start(vectorised),
        33..=64 => Specialised::<J, 64, 0>(job, states).start(vectorised),
        _ => Specialised::<J, MAX_KERNEL_STATES, 0>(job, states).start(vectorised),
    }
}

/// `sum += factor · row`.
#[inline(always)]
pub fn add_row<S: Simd, const W: usize>(simd: S, sum: &mut [f64; W], factor: f64, row: &[f64; W]) {
    let factor = simd.splat_f64s(factor);
    let (sum, row) = (S::as_mut_simd_f64s(sum).0, S::as_simd_f64s(row).0);
    for index in 0..W / S::F64_LANES {
        sum[index] = simd.mul_add_e_f64s(factor, row[index], sum[index]);
    }
}

/// `vector · matrix`, where the matrix has as many rows as there are states.
#[inline(always)]
pub fn row_times<S: Simd, const W: usize>(simd: S, vector: &[f64; W], matrix: &[[f64; W]]) -> [f64; W] {
    let mut product = [0.0; W];
    for (&factor, row) in vector.iter().zip(matrix) {
        add_row(simd, &mut product, factor, row);
    }
    product
}

/// `sum += column · row`.
#[inline(always)]
pub fn add_outer<S: Simd, const W: usize>(simd: S, sum: &mut [[f64; W]], column: &[f64; W], row: &[f64; W]) {
    for (sum, &factor) in sum.iter_mut().zip(column) {
        add_row(simd, sum, factor, row);
    }
}

#[inline(always)]
pub fn total<S: Simd, const W: usize>(simd: S, row: &[f64; W]) -> f64 {
    let mut sum = simd.splat_f64s(0.0);
    for &part in S::as_simd_f64s(row).0 {
        sum = simd.add_f64s(sum, part);
    }
    simd.reduce_sum_f64s(sum)
}
