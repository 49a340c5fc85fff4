//! Estimates of H as a table.

use hurst::Estimate;

use crate::format::{self, Table};
use crate::measure::hurst::HurstEstimates;
use crate::render::Text;

impl Text for HurstEstimates {}

impl std::fmt::Display for HurstEstimates {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(out, "{} points, in bins of {}\n", format::whole(self.points as u64), format::time(self.bin))?;
        table(&self.estimates, self.bin).fmt(out)
    }
}

pub(super) fn table(estimates: &[Estimate], bin: f64) -> Table {
    let mut table = Table::with_header(&["method", "H", "95% interval", "scales fitted"]);
    for estimate in estimates {
        let interval = match estimate.interval() {
            Some([low, high]) => format!("{low:.3} to {high:.3}"),
            None => "-".to_owned(),
        };
        let [first, last] = estimate.range;
        let octaves = if estimate.method.is_spectral() { [-last, -first] } else { [first, last] };
        let [shortest, longest] = octaves.map(|octave| format::time_to(bin * octave.exp2(), 2));
        table.push([
            estimate.method.to_string(),
            format!("{:.3}", estimate.h),
            interval,
            format!("{shortest} to {longest}"),
        ]);
    }
    table
}
