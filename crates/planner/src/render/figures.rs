//! The evidence as charts, with their titles, axes and notes.

use serde::Serialize;
use traffic_core::SizeUnit;

use crate::format;
use crate::render::axis::{Axis, Unit};
use crate::render::chart::{Chart, Pen, Series, Style, steps};
use crate::render::page::Page;
use crate::report::evidence::{Curve, Cut, Evidence};
use crate::report::origin::Origin;
use crate::report::outlook::Outlook;
use crate::round::round_down;

/// Sizes beyond those of any frame get a logarithmic axis.
const LARGEST_LINEAR_SIZE: u32 = 20_000;

#[derive(Serialize)]
pub(super) struct Figures {
    pub outlook: Vec<Chart>,
    queue: Vec<Chart>,
    strips: Vec<Chart>,
    statistics: Vec<Chart>,
}

impl Figures {
    pub fn of(evidence: &Evidence, origin: &Origin, outlook: Option<&Outlook>) -> Self {
        let artist = Artist { evidence, unit: origin.size_unit, date: origin.date };
        let outlook = outlook.map_or_else(Vec::new, |outlook| outlook.charts(origin));
        Self { outlook, queue: artist.queue(), strips: artist.strips(), statistics: artist.statistics() }
    }

    /// All but the outlook.
    pub fn add_to(&self, page: &mut Page) {
        page.heading("Loss and delay")
            .paragraph(
                "One FIFO server. Where a model's curve follows the trace's, the model can stand in for the trace.",
            )
            .charts(&self.queue);
        page.heading("The traffic at several time scales")
            .paragraph(
                "A model is not a replay: its bursts come at other moments, but they should be of like height and \
                 length.",
            )
            .charts(&self.strips);
        page.heading("Distributions and dependence").charts(&self.statistics);
    }
}

struct Artist<'a> {
    evidence: &'a Evidence,
    unit: SizeUnit,
    date: Option<i64>,
}

impl Artist<'_> {
    /// The name and the pen of each curve in a list.
    fn parties(&self) -> impl Iterator<Item = (&str, Pen)> {
        let models = self.evidence.models.iter().enumerate().map(|(index, name)| (&name[..], Pen::Model(index)));
        std::iter::once(("trace", Pen::Trace)).chain(models).chain([("Poisson", Pen::Poisson)])
    }

    fn lines(&self, curves: &[Curve]) -> Vec<Series> {
        self.parties().zip(curves).map(|((name, pen), curve)| Series::line(name, pen, curve.iter().copied())).collect()
    }

    fn queue(&self) -> Vec<Chart> {
        let (focus, mut charts) = (self.evidence.focus, Vec::new());
        if let Some(cut) = &self.evidence.against_buffer {
            let against = format!("buffer, at a load of {}", format::digits(focus.load, 2));
            charts.extend(self.cut(cut, &against, Axis::log("buffer (arrivals)", Unit::Number)));
        }
        if let Some(cut) = &self.evidence.against_load {
            let against = format!("load, with a buffer of {}", format::whole(focus.buffer));
            charts.extend(self.cut(cut, &against, Axis::linear("load (share of capacity)", Unit::Share)));
        }
        charts.push(self.trade_off());
        charts
    }

    fn cut(&self, cut: &Cut, against: &str, x: Axis) -> [Chart; 2] {
        let note = format!(
            "A curve ends where the loss falls below {}, which the trace is too short to show.",
            format::share(round_down(cut.least_loss))
        );
        let (loss, wait) = (Axis::log("arrivals lost", Unit::Share), Axis::log("mean wait", Unit::Seconds));
        [
            Chart::new(&format!("Loss against {against}"), &note, x.clone(), loss, self.lines(&cut.loss)),
            Chart::new(&format!("Mean wait against {against}"), "", x, wait, self.lines(&cut.wait)),
        ]
    }

    fn trade_off(&self) -> Chart {
        let evidence = self.evidence;
        let (label, factor) = match (evidence.focus.by_size, self.unit) {
            (true, SizeUnit::Bytes) => ("link rate (bit/s)".to_owned(), 8.0),
            (true, unit) => (format!("capacity ({unit}/s)"), 1.0),
            (false, _) => ("capacity (arrivals/s)".to_owned(), 1.0),
        };
        let mut series = self.lines(&evidence.capacities);
        for point in series.iter_mut().flat_map(|series| &mut series.points) {
            point.1 *= factor;
        }
        Chart::new(
            &format!("Capacity against buffer, to lose at most {}", format::share(evidence.focus.loss)),
            "Any point on the trace's curve meets the target. Where the curve is flat, more buffer saves no capacity.",
            Axis::log("buffer (arrivals)", Unit::Number),
            Axis::log(&label, Unit::Number).reaching(factor * evidence.mean_demand),
            series,
        )
    }

    /// The charts of one time scale share their vertical axis.
    fn strips(&self) -> Vec<Chart> {
        let mut charts = Vec::new();
        for strip in &self.evidence.strips {
            let peak = strip.rows.iter().flatten().max().map_or(1.0, |&peak| peak as f64);
            for ((name, pen), counts) in self.parties().zip(&strip.rows) {
                let points = steps(counts.iter().map(|&count| count as f64), strip.bin);
                let series = vec![Series::line(name, pen, points).styled(Style::Area)];
                let date = self.date.filter(|_| pen == Pen::Trace).map(|date| date + (strip.start * 1e9) as i64);
                let title = format!("Per {}: {name}", format::time(strip.bin));
                let y = Axis::linear("arrivals", Unit::Number).reaching(0.0).reaching(peak);
                charts.push(Chart { strip: true, ..Chart::new(&title, "", Axis::time(date), y, series) });
            }
        }
        charts
    }

    fn statistics(&self) -> Vec<Chart> {
        let (evidence, bin, mut charts) = (self.evidence, format::time(self.evidence.bin), Vec::new());
        if let Some(tails) = &evidence.gap_tails {
            let (x, y) = (Axis::log("gap", Unit::Seconds), Axis::log("gaps that are longer", Unit::Share));
            charts.push(Chart::new("Gaps between arrivals", "", x, y, self.lines(tails)));
        }
        charts.push(Chart::new(
            "Counts",
            "",
            Axis::linear(&format!("arrivals per {bin}"), Unit::Number),
            Axis::log("intervals with at least as many", Unit::Share),
            self.lines(&evidence.count_tails),
        ));
        charts.extend(self.sizes());
        charts.push(Chart::new(
            &format!("Autocorrelation of the counts per {bin}"),
            "",
            Axis::log("lag", Unit::Seconds),
            Axis::linear("correlation", Unit::Number).reaching(0.0),
            self.lines(&evidence.correlations),
        ));
        charts.push(Chart::new(
            "Variance against time scale",
            "Poisson bursts average out as one over the time scale. A flatter line means that they persist.",
            Axis::log("time scale", Unit::Seconds),
            Axis::log("variance of the rate / mean²", Unit::Number),
            self.lines(&evidence.variances),
        ));
        charts.extend(self.logscale());
        charts
    }

    fn sizes(&self) -> Option<Chart> {
        let label = format!("size ({})", self.unit);
        let x = if self.evidence.largest_size > LARGEST_LINEAR_SIZE {
            Axis::log(&label, Unit::Number)
        } else {
            Axis::linear(&label, Unit::Number).reaching(0.0)
        };
        let y = Axis::linear("arrivals up to this size", Unit::Share).reaching(0.0);
        Some(Chart::new("Sizes", "", x, y, self.lines(self.evidence.size_laws.as_ref()?)))
    }

    fn logscale(&self) -> Option<Chart> {
        let own = self.evidence.wavelets.first()?.as_ref()?;
        let at = |point: &hurst::Point| self.evidence.bin * point.x.exp2();
        let measured = own.diagram.iter().map(|point| (at(point), point.y));
        let mut dots = Series::line("trace, with 95% intervals", Pen::Trace, measured).styled(Style::Dots);
        dots.half_widths = own.diagram.iter().filter_map(|point| point.half_width).collect();
        let fitted = own.diagram.iter().filter_map(|point| Some((at(point), point.fitted?)));
        let mut series = vec![dots, Series::line(&format!("fit: H = {:.2}", own.h), Pen::Trace, fitted)];
        for ((name, pen), estimate) in self.parties().zip(&self.evidence.wavelets).skip(1) {
            let points = estimate.iter().flat_map(|estimate| &estimate.diagram).filter(|point| point.x <= own.range[1]);
            series.push(Series::line(name, pen, points.map(|point| (at(point), point.y))));
        }
        Some(Chart::new(
            "Logscale diagram",
            "The slope of a straight stretch is 2H − 1; Poisson traffic is flat.",
            Axis::log("time scale", Unit::Seconds),
            Axis::linear("log₂ of the wavelet variance", Unit::Number),
            series,
        ))
    }
}
