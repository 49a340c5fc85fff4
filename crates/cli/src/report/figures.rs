//! The charts that set measured traffic beside models of it.

use hurst::Method;
use queuesim::{Cell, Demand, Grid, Queue, QueueError, Service, Target};
use rayon::prelude::*;
use traces::Traffic;
use traffic_core::numerics::{block_means, log_spaced, mean, variance};
use traffic_core::{CountSeries, Discrete, Process, stats};

use super::Focus;
use super::chart::{Axis, Chart, Pen, Series, Style, Unit};
use super::page::Page;
use crate::context::Stream;
use crate::failure::Result;
use crate::measured::{Measured, as_demand, imitate, yardstick};
use crate::{Context, format};

/// The bins in one strip of traffic.
const STRIP_BINS: usize = 240;

pub struct Contender<'a> {
    name: String,
    process: &'a dyn Process,
    pen: Pen,
}

impl<'a> Contender<'a> {
    pub fn model(name: &str, process: &'a dyn Process, index: usize) -> Self {
        Self { name: name.to_owned(), process, pen: Pen::Model(index) }
    }
}

/// The measured traffic, or a sample that stands for a model.
struct Party<'a> {
    name: &'a str,
    pen: Pen,
    demand: Demand<'a>,
    /// In the default bin.
    counts: CountSeries,
}

#[derive(serde::Serialize)]
pub struct Evidence {
    queue: Vec<Chart>,
    strips: Vec<Chart>,
    statistics: Vec<Chart>,
}

impl Evidence {
    pub fn gather(measured: &Measured, models: &[Contender], focus: Focus, context: &Context) -> Result<Self> {
        context.progress("drawing the charts");
        let (demand, seed, poisson) = (measured.demand(context)?, context.seed(Stream::Sampling), measured.poisson()?);
        let poisson = Contender { name: "Poisson".to_owned(), process: &poisson, pen: Pen::Poisson };
        let contenders: Vec<&Contender> = models.iter().chain([&poisson]).collect();
        let counts = measured.counts(None)?;
        let steps = if let Demand::Counts(series) = demand {
            series.counts().len()
        } else {
            measured.traffic.arrivals() as usize
        };
        let sample =
            |contender: &&Contender| imitate(contender.process, demand, (4 * steps).clamp(400_000, 2_000_000), seed);
        let samples: Vec<Traffic> = contenders.par_iter().map(sample).collect::<Result<_>>()?;
        let mut parties = vec![Party { name: "trace", pen: Pen::Trace, demand, counts: counts.clone() }];
        for (contender, sample) in contenders.iter().zip(&samples) {
            let long = counts
                .counts()
                .len()
                .saturating_mul(4)
                .min(1 << 20)
                .min((2e7 / (counts.rate() * counts.slot())).max(counts.counts().len() as f64) as usize);
            let counts = contender.process.sample_counts(counts.slot(), long, seed)?;
            parties.push(Party { name: &contender.name, pen: contender.pen, demand: as_demand(sample), counts });
        }
        let mut queue = surface(demand, &contenders, focus, context);
        queue.push(trade_off(&parties, focus, measured));
        let gaps = measured.trace("").is_ok().then(|| gap_tails(&parties, demand.rate()));
        let statistics = [
            gaps,
            Some(count_tails(&parties)),
            size_laws(&parties[..parties.len() - 1], measured),
            Some(correlations(&parties)),
            Some(variance_time(&parties)),
            logscale(&parties),
        ];
        Ok(Self {
            queue,
            strips: strips(measured, models, context)?,
            statistics: statistics.into_iter().flatten().collect(),
        })
    }

    pub fn add_to(&self, page: &mut Page) {
        page.heading("Loss and delay")
            .paragraph(
                "One FIFO server. Where a model's curve follows the trace's, it can be used in the trace's place.",
            )
            .charts(&self.queue);
        page.heading("The traffic at several time scales")
            .paragraph("A model is not a replay: its bursts come at other moments, but they should be of like height and length.")
            .charts(&self.strips);
        page.heading("Distributions and dependence").charts(&self.statistics);
    }
}

/// Loss and wait against the buffer at one load, and against the load at one buffer.
fn surface(demand: Demand, contenders: &[&Contender], focus: Focus, context: &Context) -> Vec<Chart> {
    let buffers: Vec<u64> =
        log_spaced(2, focus.largest_buffer.max(4) as usize, 14).into_iter().map(|buffer| buffer as u64).collect();
    let loads: Vec<f64> = (2..20).map(|step| f64::from(step) / 20.0).collect();
    let at_load = format!("at a load of {}", format::digits(focus.load, 2));
    let cuts = [
        (
            Grid::new(&[focus.load], &buffers),
            "buffer",
            at_load,
            Axis::log("buffer (places)", Unit::Number),
            (|cell| cell.buffer as f64) as fn(&Cell) -> f64,
        ),
        (
            Grid::new(&loads, &[focus.buffer]),
            "load",
            format!("with {} places", format::whole(focus.buffer)),
            Axis::linear("load (share of capacity)", Unit::Share),
            |cell| cell.utilization,
        ),
    ];
    let mut charts = Vec::new();
    for (grid, against, place, axis, x) in cuts {
        let Ok(yardstick) = yardstick(demand, &grid) else { continue };
        let steps = (12.0 * yardstick.length()).clamp(2e6, 1.2e7) as u64
            / if matches!(demand, Demand::Counts(_)) { 4 } else { 1 };
        let pick = |error: QueueError| error.by_size.filter(|_| focus.by_size).unwrap_or(error.by_count);
        let errors: Vec<_> = contenders
            .iter()
            .map(|contender| pick(yardstick.score_briefly(contender.process, steps, context.seed(Stream::Scoring))))
            .collect();
        let curves = |trace: fn(&Cell) -> f64, model: fn(&Cell) -> f64, floor: f64| {
            let curve = |name: &str, pen: Pen, cells: &[Cell], value: fn(&Cell) -> f64| {
                Series::line(name, pen, cells.iter().map(|cell| (x(cell), value(cell))).filter(|point| point.1 > floor))
            };
            let models = contenders
                .iter()
                .zip(&errors)
                .map(|(contender, errors)| curve(&contender.name, contender.pen, &errors.cells, model));
            std::iter::once(curve("trace", Pen::Trace, &errors[0].cells, trace)).chain(models).collect()
        };
        let floor = (errors[0].loss_floor / 30.0).max(1e-8);
        let note = format!(
            "A curve ends where the loss falls below {}, which the trace is too short to show.",
            format::share(crate::measured::round_down(floor))
        );
        charts.push(Chart::new(
            &format!("Loss against {against}, {place}"),
            &note,
            axis.clone(),
            Axis::log("arrivals lost", Unit::Share),
            curves(|cell| cell.trace_loss, |cell| cell.model_loss, floor),
        ));
        let shortest = 1e-3 / demand.rate();
        charts.push(Chart::new(
            &format!("Mean wait against {against}, {place}"),
            "",
            axis,
            Axis::log("mean wait", Unit::Seconds),
            curves(|cell| cell.trace_wait, |cell| cell.model_wait, shortest),
        ));
    }
    charts
}

/// The capacity that meets the target loss, for each buffer.
fn trade_off(parties: &[Party], focus: Focus, measured: &Measured) -> Chart {
    let buffers = log_spaced(
        (focus.buffer as usize / 20).max(4),
        (focus.largest_buffer.max(2 * focus.buffer) as usize).max(8),
        7,
    );
    let unit = measured.size_unit();
    let (label, per_arrival) = match parties[0].demand.mean_size().filter(|_| focus.by_size) {
        Some(size) if unit == "bytes" => ("link rate (bit/s)".to_owned(), 8.0 * size),
        Some(size) => (format!("capacity ({unit}/s)"), size),
        None => ("capacity (arrivals/s)".to_owned(), 1.0),
    };
    let curve = |party: &Party| {
        let demand = party.demand;
        let service =
            if focus.by_size && demand.mean_size().is_some() { Service::Size } else { Service::Deterministic };
        let capacity = |&buffer: &usize| {
            let sizing = Queue::utilization(0.5)
                .service(service)
                .buffer(buffer as u64)
                .least_capacity(demand, Target::loss(focus.loss).ok()?)
                .ok()?;
            Some((buffer as f64, per_arrival / sizing.outcome.service_time))
        };
        Series::line(party.name, party.pen, buffers.par_iter().filter_map(capacity).collect::<Vec<_>>())
    };
    let mean = parties[0].demand.rate() * per_arrival;
    let note =
        "Any point on the trace's curve meets the target. Where the curve is flat, more buffer saves no capacity.";
    let title = format!("Capacity against buffer, to lose at most {}", format::share(focus.loss));
    Chart::new(
        &title,
        note,
        Axis::log("buffer (places)", Unit::Number),
        Axis::log(&label, Unit::Number).reaching(mean),
        parties.iter().map(curve).collect(),
    )
}

fn curves<'a, Points: IntoIterator<Item = (f64, f64)>>(
    parties: &'a [Party],
    points: impl Fn(&'a Party) -> Points,
) -> Vec<Series> {
    parties.iter().map(|party| Series::line(party.name, party.pen, points(party))).collect()
}

fn gap_tails(parties: &[Party], rate: f64) -> Chart {
    let times: Vec<f64> = (-16..=32).map(|step| 10f64.powf(f64::from(step) / 8.0) / rate).collect();
    let floor = if let Demand::Trace(trace) = parties[0].demand { 1.0 / trace.arrivals() as f64 } else { 0.0 };
    let tail = |party: &Party| {
        let shares = if let Demand::Trace(trace) = party.demand { stats::gap_tail(trace, &times) } else { Vec::new() };
        times.iter().copied().zip(shares).filter(|point| point.1 >= floor).collect::<Vec<_>>()
    };
    Chart::new(
        "Gaps between arrivals",
        "",
        Axis::log("gap", Unit::Seconds),
        Axis::log("gaps that are longer", Unit::Share),
        curves(parties, tail),
    )
}

/// Each value with the share at or above it, on about 200 of them.
fn upper_tail(law: &Discrete) -> Vec<(f64, f64)> {
    let above =
        law.iter().scan(1.0, |above, (value, share)| Some((value as f64, std::mem::replace(above, *above - share))));
    let (step, last) = (law.values().len().div_ceil(200), law.values().len().saturating_sub(20));
    above.enumerate().filter(|(index, _)| index % step == 0 || *index >= last).map(|point| point.1).collect()
}

fn count_tails(parties: &[Party]) -> Chart {
    let floor = 0.99 / parties[0].counts.counts().len() as f64;
    let tail = |party: &Party| {
        Discrete::of_sample(party.counts.counts().iter().copied())
            .map_or_else(|_| Vec::new(), |law| upper_tail(&law))
            .into_iter()
            .filter(move |point| point.1 >= floor)
    };
    let label = format!("arrivals per {}", format::time(parties[0].counts.slot()));
    Chart::new(
        "Counts",
        "",
        Axis::linear(&label, Unit::Number),
        Axis::log("intervals with at least as many", Unit::Share),
        curves(parties, tail),
    )
}

fn size_laws(parties: &[Party], measured: &Measured) -> Option<Chart> {
    let largest = *measured.trace("").ok()?.sizes()?.iter().max()?;
    let steps = |party: &Party| {
        let tail = if let Demand::Trace(trace) = party.demand {
            trace.size_distribution().map(|law| upper_tail(&law)).unwrap_or_default()
        } else {
            Vec::new()
        };
        let next = tail.iter().skip(1).map(|point| point.1).chain([0.0]);
        tail.iter()
            .zip(next)
            .flat_map(|(&(size, above), next)| [(size, 1.0 - above), (size, 1.0 - next)])
            .collect::<Vec<_>>()
    };
    let label = format!("size ({})", measured.size_unit());
    let axis = if largest > 20_000 {
        Axis::log(&label, Unit::Number)
    } else {
        Axis::linear(&label, Unit::Number).reaching(0.0)
    };
    Some(Chart::new(
        "Sizes",
        "",
        axis,
        Axis::linear("arrivals up to this size", Unit::Share).reaching(0.0),
        curves(parties, steps),
    ))
}

fn correlations(parties: &[Party]) -> Chart {
    let lags = log_spaced(1, (parties[0].counts.counts().len() / 10).clamp(2, 20_000), 60);
    let curve = |party: &Party| {
        let covariances = party.counts.autocovariance(lags[lags.len() - 1]);
        lags.iter()
            .filter_map(|&lag| Some((lag as f64 * party.counts.slot(), covariances.get(lag)? / covariances[0])))
            .collect::<Vec<_>>()
    };
    let title = format!("Autocorrelation of the counts per {}", format::time(parties[0].counts.slot()));
    Chart::new(
        &title,
        "",
        Axis::log("lag", Unit::Seconds),
        Axis::linear("correlation", Unit::Number).reaching(0.0),
        curves(parties, curve),
    )
}

fn variance_time(parties: &[Party]) -> Chart {
    let blocks = log_spaced(1, (parties[0].counts.counts().len() / 12).max(2), 20);
    let curve = |party: &Party| {
        let values = party.counts.values();
        blocks
            .iter()
            .map(|&block| {
                (block as f64 * party.counts.slot(), variance(&block_means(&values, block)) / mean(&values).powi(2))
            })
            .collect::<Vec<_>>()
    };
    let note = "Poisson bursts average out as one over the time scale. A flatter line means that they persist.";
    Chart::new(
        "Variance against time scale",
        note,
        Axis::log("time scale", Unit::Seconds),
        Axis::log("variance of the rate / mean²", Unit::Number),
        curves(parties, curve),
    )
}

fn logscale(parties: &[Party]) -> Option<Chart> {
    let diagram = |party: &Party| hurst::estimate(&party.counts.values(), Method::Wavelet).ok();
    let (own, bin) = (diagram(&parties[0])?, parties[0].counts.slot());
    let at = |point: &hurst::Point| bin * point.x.exp2();
    let mut dots =
        Series::line("trace, with 95% intervals", Pen::Trace, own.diagram.iter().map(|point| (at(point), point.y)))
            .styled(Style::Dots);
    dots.half_widths = own.diagram.iter().filter_map(|point| point.half_width).collect();
    let line = Series::line(
        &format!("fit: H = {:.2}", own.h),
        Pen::Trace,
        own.diagram.iter().filter_map(|point| Some((at(point), point.fitted?))),
    );
    let others = curves(&parties[1..], |party| {
        diagram(party)
            .into_iter()
            .flat_map(|other| other.diagram)
            .filter(|point| point.x <= own.range[1])
            .map(|point| (at(&point), point.y))
            .collect::<Vec<_>>()
    });
    let note = "The slope of a straight stretch is 2H − 1; Poisson traffic is flat.";
    Some(Chart::new(
        "Logscale diagram",
        note,
        Axis::log("time scale", Unit::Seconds),
        Axis::linear("log₂ of the wavelet variance", Unit::Number),
        [vec![dots, line], others].concat(),
    ))
}

/// Up to four scales, from the whole trace down to a few arrivals per bin. Each row shares one vertical axis.
fn strips(measured: &Measured, models: &[Contender], context: &Context) -> Result<Vec<Chart>> {
    let coarsest = measured.bin_near(measured.traffic.duration() / STRIP_BINS as f64 * 2.0);
    let finest = (2.0 / measured.traffic.rate()).max(coarsest / 2000.0).min(coarsest / 8.0);
    let mut bins: Vec<f64> =
        (0..4).map(|step| measured.bin_near(coarsest * (finest / coarsest).powf(f64::from(step) / 3.0))).collect();
    bins.dedup();
    let mut charts = Vec::new();
    for bin in bins {
        let counts = measured.counts(Some(bin))?;
        let shown = counts.counts().len().min(2 * STRIP_BINS);
        let shown = if bin == coarsest { shown } else { shown.min(STRIP_BINS) };
        // The stretch with the median traffic, of the trace and of the model alike, so that neither is a rare lull.
        let typical = |counts: &[u64]| {
            let mut stretches: Vec<&[u64]> = counts.chunks_exact(shown).collect();
            stretches.sort_by_key(|stretch| stretch.iter().sum::<u64>());
            stretches[stretches.len() / 2].to_vec()
        };
        let mut rows = vec![("trace", Pen::Trace, typical(counts.counts()))];
        for model in models {
            let sample = model.process.sample_counts(bin, counts.counts().len(), context.seed(Stream::Sampling))?;
            rows.push((&model.name, model.pen, typical(sample.counts())));
        }
        let peak = rows.iter().flat_map(|row| &row.2).max().map_or(1.0, |&peak| peak as f64);
        for (name, pen, counts) in rows {
            let steps = counts.iter().zip(0..).flat_map(|(&count, index)| {
                [(f64::from(index) * bin, count as f64), (f64::from(index + 1) * bin, count as f64)]
            });
            let series = vec![Series::line(name, pen, steps).styled(Style::Area)];
            let title = format!("Per {}: {name}", format::time(bin));
            let y = Axis::linear("arrivals", Unit::Number).reaching(0.0).reaching(peak);
            charts
                .push(Chart { strip: true, ..Chart::new(&title, "", Axis::linear("time", Unit::Seconds), y, series) });
        }
    }
    Ok(charts)
}
