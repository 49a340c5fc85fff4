use clap::Args;
use serde_json::{Value, json};
use traces::Traffic;
use traces::sources::Source;
use traffic_core::stats::{self, GapStatistics, Moments, Quantity};
use traffic_core::{CountSeries, Discrete, Model, Process};

use crate::Context;
use crate::args::{ReadOptions, Subjects, WhatIf};
use crate::context::Stream;
use crate::failure::Result;
use crate::format::{self, Table};
use crate::load::Subject;
use crate::measured::{Measured, round_down};

/// What has no formula is measured on a sample of this many arrivals.
const SAMPLE: usize = 4_000_000;
/// Exact formulas are used up to this many states.
const MOST_STATES: usize = 256;
/// Counts are summarised at the bin and at these multiples of it.
const SCALES: [usize; 4] = [1, 10, 100, 1000];
/// The gap distribution is given at these multiples of the mean gap.
const GAP_MULTIPLES: [f64; 9] = [0.0, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0];
/// Distributions are listed on at most this many values.
const LISTED_VALUES: usize = 2048;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    subjects: Subjects,
    /// How many lags of correlation to give
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    lags: u16,
    #[command(flatten)]
    what_if: WhatIf,
    #[command(flatten)]
    read: ReadOptions,
}

/// Each part is absent where the traffic cannot give it.
#[derive(Default)]
struct Statistics {
    bin: Option<f64>,
    gaps: Option<GapStatistics>,
    gap_tail: Option<Vec<(f64, f64)>>,
    peakedness: Option<f64>,
    /// Seconds, arrivals, sizes.
    scales: Vec<(f64, Moments, Option<Moments>)>,
    count_distribution: Option<Discrete>,
    count_autocovariance: Option<Vec<f64>>,
    sizes: Option<Discrete>,
}

impl Options {
    pub fn run(self, context: &Context) -> Result<()> {
        let (lags, mut facts) = (usize::from(self.lags), Table::default());
        let (mut object, statistics) = match Subject::load(&self.subjects.paths, &self.read, &self.what_if, context)? {
            Subject::Measured(measured) => {
                let traffic = &measured.traffic;
                facts.fact(
                    "arrivals",
                    format!("{} in {}", format::whole(traffic.arrivals()), format::time_to(traffic.duration(), 6)),
                );
                facts.fact("rate", format!("{}/s", format::digits(traffic.rate(), 6)));
                traffic
                    .total_size()
                    .into_iter()
                    .for_each(|total| facts.fact(measured.size_unit(), format::whole(total)));
                let object = json!({
                    "arrivals": traffic.arrivals(), "duration": traffic.duration(), "rate": (traffic.duration() > 0.0).then(|| traffic.rate()),
                    "bytes": traffic.total_size(), "start": traffic.start_nanos() as f64 / 1e9, "read_as": measured.description,
                });
                (object, Statistics::measure(&measured, self.read.bin, lags)?)
            }
            Subject::Source(source) => {
                let (statistics, sampled) = Statistics::of_source(&source, self.read.bin, lags, context)?;
                let states = source.as_model().map(Model::states);
                facts.fact(
                    "model",
                    states.map_or_else(
                        || source.family().to_owned(),
                        |states| format!("{}, {}", source.family(), format::states(states)),
                    ),
                );
                facts.fact("rate", format!("{}/s", format::digits(source.rate(), 6)));
                let from_sample = format!(
                    "from a sample of {} arrivals: {}; the rest is exact",
                    format::whole(SAMPLE as u64),
                    sampled.join(", ")
                );
                facts.fact("method", if sampled.is_empty() { "all exact".to_owned() } else { from_sample });
                let object = json!({
                    "model": source.family(), "states": states, "parameters": source.as_model().map(Model::parameters),
                    "arrivals": null, "duration": null, "rate": source.rate(), "bytes": null, "exact": sampled.is_empty(), "sampled": sampled,
                });
                (object, statistics)
            }
        };
        statistics.add_json(&mut object);
        context.answer(object, &statistics.text(facts))
    }
}

fn moments(values: &[u64]) -> Option<Moments> {
    Moments::of(values.iter().map(|&value| value as f64))
}

fn scales_of(series: &CountSeries) -> Vec<(f64, Moments, Option<Moments>)> {
    let at = |factor: usize| {
        let coarse = series.aggregated(factor).ok().filter(|coarse| factor == 1 || coarse.counts().len() >= 8)?;
        Some((coarse.slot(), moments(coarse.counts())?, coarse.sizes().and_then(moments)))
    };
    SCALES.into_iter().filter_map(at).collect()
}

impl Statistics {
    fn measure(measured: &Measured, bin: Option<f64>, lags: usize) -> Result<Self> {
        let trace = if let Traffic::Arrivals(trace) = &measured.traffic { Some(trace) } else { None };
        if measured.traffic.rate() == 0.0 {
            return Ok(Self { sizes: trace.and_then(|trace| trace.size_distribution()), ..Self::default() });
        }
        let bin = bin.or(measured.grain().filter(|_| trace.is_none())).unwrap_or_else(|| measured.default_bin());
        let times = GAP_MULTIPLES.map(|multiple| multiple / measured.traffic.rate());
        let of_counts = || {
            let series = measured.counts(Some(bin))?;
            let count_distribution = Discrete::of_sample(series.counts().iter().copied()).ok();
            let (sizes, count_autocovariance) =
                (trace.and_then(|trace| trace.size_distribution()), Some(series.autocovariance(lags)));
            Result::Ok(Self {
                bin: Some(bin),
                scales: scales_of(&series),
                count_distribution,
                count_autocovariance,
                sizes,
                ..Self::default()
            })
        };
        let of_gaps = || {
            trace.map(|trace| {
                (
                    stats::peakedness(trace, bin),
                    trace.gap_statistics(lags),
                    times.into_iter().zip(stats::gap_tail(trace, &times)).collect(),
                )
            })
        };
        Ok(match rayon::join(of_counts, of_gaps) {
            (counted, Some((peakedness, gaps, tail))) => Self { peakedness, gaps, gap_tail: Some(tail), ..counted? },
            (counted, None) => counted?,
        })
    }

    /// The statistics, and the names of those that had to be sampled.
    fn of_source(
        source: &Source,
        bin: Option<f64>,
        lags: usize,
        context: &Context,
    ) -> Result<(Self, Vec<&'static str>)> {
        let model = source.as_model();
        let wanted = 16.0 / source.rate();
        let bin = bin.unwrap_or_else(|| {
            model
                .and_then(Model::slot)
                .map_or_else(|| round_down(wanted), |slot| slot * round_down(wanted / slot).max(1.0))
        });
        let mut own = model.map_or_else(Self::default, |model| Self::exact(model, bin, lags));
        own.bin = Some(bin);
        let missing = [
            ("gaps", own.gaps.is_none()),
            ("peakedness", own.peakedness.is_none()),
            ("scales", own.scales.is_empty()),
            ("count_distribution", own.count_distribution.is_none()),
            ("count_autocovariance", own.count_autocovariance.is_none()),
            ("sizes", own.sizes.is_none() && source.mean_size().is_some()),
        ];
        let sampled: Vec<&str> = missing.iter().filter(|part| part.1).map(|part| part.0).collect();
        if sampled.is_empty() {
            return Ok((own, sampled));
        }
        context.progress("sampling the model");
        let sample = source.sample(SAMPLE, context.seed(Stream::Sampling)).map_err(Into::into);
        let seen = sample
            .and_then(|sample| Self::measure(&Measured::new("the sample", Traffic::Arrivals(sample)), Some(bin), lags));
        let seen = seen
            .inspect_err(|failure| context.warn(format!("the model's sample cannot be measured: {failure}")))
            .unwrap_or_default();
        let filled = Self {
            bin: own.bin,
            gaps: own.gaps.or(seen.gaps),
            gap_tail: own.gap_tail.or(seen.gap_tail),
            peakedness: own.peakedness.or(seen.peakedness),
            scales: if own.scales.is_empty() { seen.scales } else { own.scales },
            count_distribution: own.count_distribution.or(seen.count_distribution),
            count_autocovariance: own.count_autocovariance.or(seen.count_autocovariance),
            sizes: own.sizes.or(seen.sizes),
        };
        Ok((filled, sampled))
    }

    fn exact(model: &Model, bin: f64, lags: usize) -> Self {
        let continuous = Some(model)
            .filter(|model| model.is_continuous() && model.states() <= MOST_STATES)
            .and_then(|model| model.to_continuous().ok());
        let at = |factor: usize| {
            let scale = bin * factor as f64;
            Some((scale, model.count_moments(scale, Quantity::Arrivals)?, model.count_moments(scale, Quantity::Size)))
        };
        Self {
            bin: Some(bin),
            gaps: continuous.as_ref().map(|model| model.gap_statistics(lags)),
            gap_tail: continuous.as_ref().map(|model| {
                GAP_MULTIPLES
                    .iter()
                    .map(|multiple| multiple / model.rate())
                    .map(|gap| (gap, model.gap_tail(gap)))
                    .collect()
            }),
            peakedness: continuous.as_ref().map(|model| model.peakedness(bin)),
            scales: SCALES.into_iter().filter_map(at).collect(),
            count_distribution: model.count_distribution(bin),
            count_autocovariance: model.count_autocovariance(bin, lags),
            sizes: model.size_distribution(),
        }
    }

    fn interval_dispersion(&self) -> Vec<(usize, f64)> {
        let spans = [1, 2, 5, 10, 20, 50, 100, 1000, 10_000];
        self.gaps
            .iter()
            .flat_map(|gaps| spans.into_iter().filter_map(|span| Some((span, gaps.dispersion(span)?))))
            .collect()
    }

    fn add_json(&self, object: &mut Value) {
        let moments = |m: &Moments| json!({"mean": m.mean, "deviation": m.deviation(), "skewness": m.skewness, "kurtosis": m.kurtosis});
        let law = |law: &Discrete| {
            let (values, probabilities): (Vec<u64>, Vec<f64>) =
                law.summarised(LISTED_VALUES).iter().filter(|pair| pair.1 > 1e-15).unzip();
            json!({"values": values, "probabilities": probabilities})
        };
        let scale = |(scale, arrivals, sizes): &(f64, Moments, Option<Moments>)| json!({"scale": scale, "count_dispersion": arrivals.dispersion(), "arrivals": moments(arrivals), "bytes": sizes.as_ref().map(moments)});
        object["gap_scv"] = json!(self.gaps.as_ref().map(|gaps| gaps.scv));
        object["gap_moments"] = json!(self.gaps.as_ref().map(|gaps| gaps.moments));
        object["gap_correlations"] = json!(self.gaps.as_ref().map(|gaps| &gaps.correlations));
        object["gap_distribution"] = json!(
            self.gap_tail
                .as_ref()
                .map(|tail| tail.iter().map(|(gap, share)| json!({"gap": gap, "longer": share})).collect::<Value>())
        );
        object["interval_dispersion"] =
            self.interval_dispersion().iter().map(|(gaps, index)| json!({"gaps": gaps, "index": index})).collect();
        object["bin"] = json!(self.bin);
        object["peakedness"] = json!(self.peakedness);
        object["scales"] = self.scales.iter().map(scale).collect();
        object["count_distribution"] = json!(self.count_distribution.as_ref().map(law));
        object["count_autocovariance"] = json!(self.count_autocovariance);
        object["mean_size"] = json!(self.sizes.as_ref().map(Discrete::mean));
        object["size_distribution"] = json!(self.sizes.as_ref().map(law));
    }

    fn text(&self, mut facts: Table) -> String {
        let list = |items: &mut dyn Iterator<Item = String>| items.collect::<Vec<_>>().join(", ");
        let quantiles = |law: &Discrete| {
            let mut pairs: Vec<(u64, f64)> = law.iter().collect();
            pairs.sort_by_key(|pair| pair.0);
            let at = |share: f64| {
                pairs
                    .iter()
                    .scan(0.0, |sum, pair| Some((pair.0, *sum + pair.1)).inspect(|next| *sum = next.1))
                    .find(|pair| pair.1 >= share)
                    .map_or(0, |pair| pair.0)
            };
            format!(
                "mean {}, median {}, 90% up to {}, 99% up to {}",
                format::digits(law.mean(), 4),
                at(0.5),
                at(0.9),
                at(0.99)
            )
        };
        if let Some(gaps) = &self.gaps {
            facts.fact(
                "gaps",
                format!(
                    "mean {}, squared coefficient of variation {} (Poisson: 1)",
                    format::time_to(gaps.moments[0], 4),
                    format::digits(gaps.scv, 4)
                ),
            );
            facts.fact(
                "  correlation",
                list(
                    &mut gaps
                        .correlations
                        .iter()
                        .zip(1..)
                        .filter(|pair| [1, 2, 5, 10, 100].contains(&pair.1))
                        .map(|(value, lag)| format!("{value:.3} at lag {lag}")),
                ),
            );
            facts.fact(
                "  dispersion",
                list(
                    &mut self
                        .interval_dispersion()
                        .iter()
                        .skip(1)
                        .map(|(gaps, index)| format!("{} over {gaps}", format::number(*index))),
                ),
            );
        }
        if let Some(tail) = &self.gap_tail {
            facts.fact(
                "  longer than",
                list(
                    &mut tail
                        .iter()
                        .step_by(2)
                        .map(|(gap, share)| format!("{}: {}", format::time_to(*gap, 2), format::share(*share))),
                ),
            );
        }
        self.sizes.iter().for_each(|sizes| facts.fact("sizes", quantiles(sizes)));
        self.bin.into_iter().for_each(|bin| facts.fact("bin", format::time_to(bin, 4)));
        self.count_distribution.iter().for_each(|counts| facts.fact("  counts", quantiles(counts)));
        for covariances in self.count_autocovariance.iter().filter(|covariances| covariances[0] > 0.0) {
            let lags = [1, 2, 5, 10, 100].into_iter().filter(|&lag| lag < covariances.len());
            facts.fact(
                "  correlation",
                list(&mut lags.map(|lag| format!("{:.3} at lag {lag}", covariances[lag] / covariances[0]))),
            );
        }
        if let Some(peakedness) = &self.peakedness {
            facts.fact(
                "  peakedness",
                format!(
                    "{} (variance over mean of the busy servers in an unlimited pool, holding one bin on average)",
                    format::number(*peakedness)
                ),
            );
        }
        let mut table =
            Table::with_header(&["per interval", "mean", "deviation", "skewness", "kurtosis", "dispersion"]);
        let row = |label: String, m: &Moments, dispersion: Option<f64>| {
            [
                label,
                format::digits(m.mean, 4),
                format::digits(m.deviation(), 4),
                format::optional(m.skewness),
                format::optional(m.kurtosis),
                format::optional(dispersion),
            ]
        };
        self.scales.iter().for_each(|(scale, arrivals, _)| {
            table.push(row(format!("arrivals in {}", format::time(*scale)), arrivals, Some(arrivals.dispersion())))
        });
        self.scales.iter().for_each(|(scale, _, sizes)| {
            table
                .rows
                .extend(sizes.map(|sizes| row(format!("size in {}", format::time(*scale)), &sizes, None).to_vec()))
        });
        if self.scales.is_empty() { facts.to_string() } else { format!("{facts}\n{table}") }
    }
}
