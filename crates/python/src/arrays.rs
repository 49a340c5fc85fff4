//! NumPy's arrays as our columns of whole numbers, in one pass.

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rayon::ThreadPool;
use rayon::prelude::*;

/// Contiguous, and of one dimension.
#[derive(FromPyObject)]
pub enum Numbers<'py> {
    Whole(PyReadonlyArray1<'py, i64>),
    Sizes(PyReadonlyArray1<'py, u32>),
    Real(PyReadonlyArray1<'py, f64>),
}

/// NumPy's "not a time".
const NAT: i64 = i64::MIN;

impl Numbers<'_> {
    /// Each value, which counts units of so many nanoseconds, in nanoseconds.
    pub fn nanos<T>(&self, unit: i64, pool: &ThreadPool, name: &str) -> PyResult<Vec<T>>
    where
        T: TryFrom<i64> + Default + Copy + Send,
    {
        // One unit is spared for the fraction, so nothing below overflows.
        let (scale, largest) = (unit as f64, (i64::MAX / unit.max(1) - 1) as f64);
        let roundable = largest.min(MOST_ROUNDED);
        let real = move |value: f64| {
            // The whole part is scaled exactly, so that an epoch time keeps all the digits that it has.
            let (whole, fraction) = if value.abs() < roundable {
                rounded(value)
            } else if value.abs() < largest {
                (value as i64, value.fract())
            } else {
                return None;
            };
            Some(whole * unit + rounded(fraction * scale).0)
        };
        let what = "a time within 292 years, and no duration is below 0; check the unit";
        self.convert(move |value| value.checked_mul(unit).filter(|_| value != NAT), real, pool, name, what)
    }

    pub fn whole<T>(&self, pool: &ThreadPool, name: &str) -> PyResult<Vec<T>>
    where
        T: TryFrom<i64> + Default + Copy + Send,
    {
        let real = |value: f64| Some(value as i64).filter(|&whole| whole as f64 == value && whole < i64::MAX);
        let what = format!("a whole number from 0 to below 2^{}", (8 * size_of::<T>()).min(63));
        self.convert(Some, real, pool, name, &what)
    }

    fn convert<T: TryFrom<i64> + Default + Copy + Send>(
        &self,
        whole: impl Fn(i64) -> Option<i64> + Send + Sync,
        real: impl Fn(f64) -> Option<i64> + Send + Sync,
        pool: &ThreadPool,
        name: &str,
        what: &str,
    ) -> PyResult<Vec<T>> {
        let converted = match self {
            Self::Whole(array) => each(array.as_slice()?, pool, whole),
            Self::Sizes(array) => each(array.as_slice()?, pool, |value| whole(value.into())),
            Self::Real(array) => each(array.as_slice()?, pool, real),
        };
        converted.map_err(|(index, value)| {
            let value = if value == NAT.to_string() { "NaT" } else { &value };
            PyValueError::new_err(format!("{name}[{index}] is {value}; each must be {what}"))
        })
    }
}

/// Up to here, `rounded` is right.
const MOST_ROUNDED: f64 = (1u64 << 51) as f64;

/// The nearest whole number, and what is left. A cast, which must saturate, takes several times as long.
fn rounded(value: f64) -> (i64, f64) {
    /// Around this, neighbouring floats are 1 apart, so an addition rounds and the bits count.
    const SHIFT: f64 = 3.0 * MOST_ROUNDED;
    let shifted = value + SHIFT;
    (shifted.to_bits() as i64 - SHIFT.to_bits() as i64, value - (shifted - SHIFT))
}

/// The error has the first value that does not convert, with its index.
fn each<From, To>(
    values: &[From],
    pool: &ThreadPool,
    convert: impl Fn(From) -> Option<i64> + Send + Sync,
) -> Result<Vec<To>, (usize, String)>
where
    From: Copy + Sync + std::fmt::Debug,
    To: TryFrom<i64> + Default + Copy + Send,
{
    /// Enough for the cost of sharing them out to vanish.
    const PIECE: usize = 1 << 15;
    let fill = move |(number, (piece, filled)): (usize, (&[From], &mut [To]))| {
        for (index, (&value, place)) in piece.iter().zip(filled).enumerate() {
            match convert(value).map(To::try_from) {
                Some(Ok(value)) => *place = value,
                _ => return Some(number * PIECE + index),
            }
        }
        None
    };
    let mut converted = vec![To::default(); values.len()];
    ask_for_huge_pages(&mut converted);
    let pieces = values.par_chunks(PIECE).zip(converted.par_chunks_mut(PIECE));
    match pool.install(|| pieces.enumerate().filter_map(fill).min()) {
        Some(index) => Err((index, format!("{:?}", values[index]))),
        None => Ok(converted),
    }
}

/// As NumPy does for its own arrays. With small pages, the kernel's faults take longer than all our work on a column.
#[cfg(target_os = "linux")]
#[expect(unsafe_code)]
fn ask_for_huge_pages<T>(memory: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = memory.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(memory).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies within `memory`, and this advice changes no content. A refusal does no harm.
        _ = unsafe { rustix::mm::madvise(start.add(skipped).cast(), length, rustix::mm::Advice::LinuxHugepage) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut [T]) {}
