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
        16 => Specialised::<J, 16, 16>(job, states).start(vectorised),
        9..16 => Specialised::<J, 16, 0>(job, states).start(vectorised),
        17..=32 => Specialised::<J, 32, 0>(job, states).start(vectorised),
        33..=64 => Specialised::<J, 64, 0>(job, states).start(vectorised),
        _ => Specialised::<J, MAX_KERNEL_STATES, 0>(job, states).start(vectorised),
    }
}

/// Asks for a matrix that will be needed soon. The scalar path goes without, as a plain loop would.
#[inline(always)]
pub fn prefetch<S: Simd, const W: usize>(matrix: &[[f64; W]]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new().filter(|_| S::F64_LANES > 1) {
        for line in matrix.as_flattened().as_chunks::<8>().0 {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line.as_ptr().cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = matrix;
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
    if S::F64_LANES == 1 || !(8..=16).contains(&W) {
        for (&factor, row) in vector.iter().zip(matrix) {
            add_row(simd, &mut product, factor, row);
        }
        return product;
    }
    // A row fills only a register or two, so even and odd rows are summed apart to halve the chain of additions.
    let (mut odd, (pairs, last)) = ([0.0; W], matrix.as_chunks::<2>());
    for (factors, rows) in vector.as_chunks::<2>().0.iter().zip(pairs) {
        add_row(simd, &mut product, factors[0], &rows[0]);
        add_row(simd, &mut odd, factors[1], &rows[1]);
    }
    if let [row] = last {
        add_row(simd, &mut product, vector[matrix.len() - 1], row);
    }
    add_row(simd, &mut product, 1.0, &odd);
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
