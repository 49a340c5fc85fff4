//! Statistics as text.

use traces::Evidence;
use traffic_core::stats::Moments;
use traffic_core::{Discrete, SizeUnit};

use crate::format::{self, Table};
use crate::measure::profile::{Profile, Scale};
use crate::measure::statistics::{Basis, SAMPLE, Statistics};
use crate::render::Text;

/// The lags at which correlations are shown.
const LAGS: [usize; 5] = [1, 2, 5, 10, 100];

impl Text for Statistics {}

impl std::fmt::Display for Statistics {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut facts = self.heading();
        add_gaps(&mut facts, &self.profile);
        if let Some(sizes) = &self.profile.sizes {
            facts.fact("sizes", quantiles(sizes));
        }
        if let Some(mean) = self.mean_service {
            facts.fact("durations", format!("mean {}", format::time_to(mean, 4)));
        }
        add_counts(&mut facts, &self.profile);
        match &self.profile.scales[..] {
            [] => write!(out, "{facts}"),
            scales => write!(out, "{facts}\n{}", scales_table(scales)),
        }
    }
}

impl Statistics {
    fn heading(&self) -> Table {
        let mut facts = Table::default();
        if let Some(model) = &self.model {
            let states = model.states.map_or_else(String::new, |states| format!(", {}", format::states(states)));
            facts.fact("model", format!("{}{states}", model.model));
        }
        if let (Some(arrivals), Some(duration)) = (self.arrivals, self.duration) {
            facts.fact("arrivals", format!("{} in {}", format::whole(arrivals), format::time_to(duration, 6)));
        } else if let Some(duration) = self.duration {
            facts.fact("arrivals", format!("not counted, in {}", format::time_to(duration, 6)));
        }
        match (self.arrivals, self.bytes, self.duration) {
            (None, Some(total), Some(duration)) if self.size_unit == Some(SizeUnit::Bytes) => {
                facts.fact("rate", format::bit_rate(8.0 * total as f64 / duration));
            }
            (None, Some(_), _) => {}
            _ => facts.fact("rate", format!("{}/s", format::digits(self.rate.unwrap_or(0.0), 6))),
        }
        if let Some(total) = self.bytes {
            facts.fact(self.size_unit.unwrap_or_default().name(), format::whole(total));
        }
        match &self.basis {
            Basis::Measured { read_as, .. } if read_as.is_empty() => {}
            Basis::Measured { read_as, evidence, .. } => facts.fact("read as", reading(read_as, evidence)),
            Basis::Model { exact: true, .. } => facts.fact("method", "all exact"),
            Basis::Model { sampled, .. } => {
                let (arrivals, parts) = (format::whole(SAMPLE as u64), sampled.join(", "));
                facts.fact("method", format!("from a sample of {arrivals} arrivals: {parts}; the rest is exact"));
            }
        }
        facts
    }
}

/// How a file was read and on what evidence, in one line.
pub(super) fn reading(read_as: &str, evidence: &[Evidence]) -> String {
    if evidence.is_empty() {
        read_as.to_owned()
    } else {
        format!("{read_as} ({})", list(evidence.iter().map(Evidence::to_string)))
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn correlations(at_lag: impl Fn(usize) -> Option<f64>) -> String {
    list(LAGS.into_iter().filter_map(|lag| Some(format!("{:.3} at lag {lag}", at_lag(lag)?))))
}

fn add_gaps(facts: &mut Table, profile: &Profile) {
    if let Some(gaps) = &profile.gaps {
        let (mean, scv) = (format::time_to(gaps.moments[0], 4), format::digits(gaps.scv, 4));
        facts.fact("gaps", format!("mean {mean}, squared coefficient of variation {scv} (Poisson: 1)"));
        facts.fact("  correlation", correlations(|lag| gaps.correlations.get(lag - 1).copied()));
        let dispersion = |(gaps, index): (usize, f64)| format!("{} over {gaps}", format::number(index));
        facts.fact("  dispersion", list(profile.interval_dispersion().into_iter().skip(1).map(dispersion)));
    }
    if let Some(tail) = &profile.gap_tail {
        let longer = |&(gap, share): &(f64, f64)| format!("{}: {}", format::time_to(gap, 2), format::share(share));
        facts.fact("  longer than", list(tail.iter().step_by(2).map(longer)));
    }
}

fn add_counts(facts: &mut Table, profile: &Profile) {
    if let Some(bin) = profile.bin {
        facts.fact("bin", format::time_to(bin, 4));
    }
    if let Some(counts) = &profile.count_distribution {
        facts.fact("  counts", quantiles(counts));
    }
    if let Some(covariances) = &profile.count_autocovariance
        && covariances[0] > 0.0
    {
        facts.fact("  correlation", correlations(|lag| Some(covariances.get(lag)? / covariances[0])));
    }
    if let Some(peakedness) = profile.peakedness {
        let meaning = "variance over mean of the busy servers in an unlimited pool whose mean service time is one bin";
        facts.fact("  peakedness", format!("{} ({meaning})", format::number(peakedness)));
    }
}

fn quantiles(law: &Discrete) -> String {
    let mut pairs: Vec<(u64, f64)> = law.iter().collect();
    pairs.sort_by_key(|pair| pair.0);
    let at = |share: f64| {
        let mut sum = 0.0;
        for &(value, probability) in &pairs {
            sum += probability;
            if sum >= share {
                return value;
            }
        }
        0
    };
    format!("mean {}, median {}, 90% up to {}, 99% up to {}", format::digits(law.mean(), 4), at(0.5), at(0.9), at(0.99))
}

fn scales_table(scales: &[Scale]) -> Table {
    let mut table = Table::with_header(&["per interval", "mean", "deviation", "skewness", "kurtosis", "dispersion"]);
    let mut row = |what: &str, seconds: f64, moments: Moments, dispersion: Option<f64>| {
        table.push([
            format!("{what} in {}", format::time(seconds)),
            format::digits(moments.mean, 4),
            format::digits(moments.deviation(), 4),
            format::optional(moments.skewness),
            format::optional(moments.kurtosis),
            format::optional(dispersion),
        ]);
    };
    for scale in scales {
        if let Some(arrivals) = scale.arrivals {
            row("arrivals", scale.seconds, arrivals, Some(arrivals.dispersion()));
        }
    }
    for scale in scales {
        if let Some(sizes) = scale.sizes {
            row("size", scale.seconds, sizes, None);
        }
    }
    table
}
