//! A report as a summary and as a page; and the page of a comparison.

use queuesim::QueueError;
use traffic_core::SizeUnit;
use traffic_core::message::Spelling;

use crate::format::{self, Table};
use crate::render::advice::directions_table;
use crate::render::amounts::sized;
use crate::render::chart::Chart;
use crate::render::figures::Figures;
use crate::render::fit::{candidates_table, capacity_cells_table, capacity_table, cells_table, errors_table, kind};
use crate::render::page::Page;
use crate::render::statistics::reading;
use crate::render::terms::goal;
use crate::render::{Text, hurst, link};
use crate::report::comparison::Comparison;
use crate::report::findings::Report;
use crate::report::origin::Origin;
use crate::report::week::Week;
use crate::spelling::as_flag;

pub(super) const VERSION: &str = env!("CARGO_PKG_VERSION");

const BOTH_WAYS: &str = "The rest is about both directions in one queue, as on a shared medium. For a report on one, \
    add its option.";
const CAPACITY_ERROR: &str = "The capacity error is the factor between the least speed that a model calls for and the \
    one that the trace needs, so 1 is perfect. It is taken with buffers of 20 to 1,000 arrivals, for losses from 1% \
    to 0.01%. \
    Typical is the geometric mean.";
const OWN_TRACE: &str = "These errors compare the model with the trace that it was fitted to.";
const QUEUE_ERROR: &str = "The queue error is the factor between their loss or wait in the same queue, at loads from 0.3 \
    to 0.9 and with buffers of 10 to 10,000 arrivals. It says little about traffic that must run at a lower load.";
const FORECAST: &str =
    "A fit is not a forecast. No model of the past can be expected to do better than the past itself does:";
const CANDIDATES: &str = "The smallest model that is not clearly worse than the best is chosen. The choice is made on other queues than the ones behind these errors.";

impl Report {
    /// The page: one HTML file that loads nothing.
    pub fn html(&self) -> String {
        let mut page = Page::new("Traffic report", &format!("{} · {}", self.origin.short_name(), extent(&self.origin)));
        let figures = self.figures();
        page.lead(&self.sentence(as_flag));
        if !self.directions.is_empty() {
            page.table(&directions_table(&self.directions, as_flag)).paragraph(BOTH_WAYS);
        }
        page.figures(figures.outlook.iter().map(Chart::html).chain(self.week.iter().map(Week::html)));
        page.cards(&self.cards(as_flag)).ranked_warnings(&self.warnings);
        self.add_link(&mut page);
        page.folding("The evidence, for specialists", |page| self.add_evidence(page, &figures));
        add_provenance(&mut page, &self.origin, self.command.as_deref());
        page.finish()
    }

    fn add_link(&self, page: &mut Page) {
        let (least, recommended) = (self.lead().headline(), self.recommended().map(|own| &own.answer));
        if let Some(chosen) = recommended.or(least) {
            if let Some(table) = link::classes_table(&chosen.performance, None) {
                page.heading("The classes")
                    .paragraph(&format!("Under this traffic, with {}:", sized(chosen)))
                    .table(&table);
            }
            let mut commands = Table::default();
            link::add_commands(&mut commands, &chosen.performance);
            if !commands.rows.is_empty() {
                page.heading("Setting it").table(&commands);
            }
        }
        if let Some(peaks) = &self.peaks {
            link::add_peaks(page, peaks, [least, recommended]);
        }
    }

    fn add_evidence(&self, page: &mut Page, figures: &Figures) {
        page.heading("Sizing").table(&self.lead().table());
        if self.pool.is_some() {
            let goal = goal(self.decision.target);
            page.paragraph(&format!("Without the durations, as one server of any speed, to {goal}:"))
                .table(&self.decision.table());
        }
        if let Some(standard) = &self.fit.queue_error {
            self.add_errors(page, standard);
        }
        figures.add_to(page);
        if let Some(analysis) = &self.hurst {
            let meaning = "At 0.5 bursts average out quickly; towards 1 they persist at every time scale.";
            page.heading("The Hurst parameter")
                .paragraph(&format!("From the counts per {}. {meaning}", format::time(self.bin)))
                .table(&hurst::table(&analysis.estimates, self.bin))
                .warnings(&analysis.warnings);
        }
        if !self.fit.candidates.is_empty() {
            page.heading("The candidates").paragraph(CANDIDATES).table(&candidates_table(&self.fit.candidates));
        }
    }

    fn add_errors(&self, page: &mut Page, standard: &QueueError) {
        let rows = [
            ("the model", Some(standard)),
            ("the model, on other queues", self.fit.held_out_error.as_ref()),
            ("Poisson", self.poisson.queue.as_ref()),
        ];
        let model = format!("The model is {}. {OWN_TRACE}", kind(&self.fit.model));
        page.heading("How far to trust the model").paragraph(&model);
        if let Some(error) = &self.fit.capacity_error {
            let rows = [("the model", Some(error)), ("Poisson", self.poisson.capacity.as_ref())];
            page.paragraph(CAPACITY_ERROR).table(&capacity_table("capacity error", rows));
            page.folded("The capacity error for each buffer and loss", &capacity_cells_table(error));
        }
        page.paragraph(QUEUE_ERROR).table(&errors_table("queue error", rows));
        page.folded("The queue error for each load and buffer", &cells_table(&standard.by_count));
        if let Some(forecast) = &self.forecast {
            let labels = ["a model of the first half", "the first half itself"];
            page.paragraph(FORECAST);
            if let Some(errors) = &forecast.capacities {
                page.table(&capacity_table(
                    "capacity for the second half",
                    labels.into_iter().zip(errors.iter().map(Some)),
                ));
            }
            let errors = [Some(&forecast.model_of_first_half), Some(&forecast.first_half)];
            page.table(&errors_table("queues of the second half", labels.into_iter().zip(errors)));
        }
    }

    pub(super) fn figures(&self) -> Figures {
        Figures::of(&self.evidence, &self.origin, self.outlook.as_ref())
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.text(as_flag))
    }
}

impl Text for Report {
    fn text(&self, spelling: Spelling) -> String {
        let mut text = format!("{}\n\n", format::printable(&self.sentence(spelling)));
        if !self.directions.is_empty() {
            text += &format!("{}{BOTH_WAYS}\n\n", directions_table(&self.directions, spelling));
        }
        for card in self.cards(spelling) {
            let colon = if card.question.ends_with('?') { "" } else { ":" };
            text += &format!("{}{colon} {}\n{}\n", card.question, card.answer, format::wrapped(&card.detail));
        }
        text
    }
}

impl Text for Comparison {}

impl Comparison {
    /// The page: one HTML file that loads nothing. It has charts if they were gathered.
    pub fn html(&self) -> String {
        let mut page = Page::new("Model comparison", &self.origin.file);
        if let Some(table) = self.capacity_summary() {
            page.heading("Capacity error").paragraph(CAPACITY_ERROR).table(&table);
        }
        page.heading("Queue error").paragraph(QUEUE_ERROR).table(&self.summary());
        if let Some(evidence) = &self.evidence {
            Figures::of(evidence, &self.origin, None).add_to(&mut page);
        }
        for model in &self.models {
            if let Some(error) = &model.capacity_error {
                page.folded(&format!("The capacities of {}", model.file), &capacity_cells_table(error));
            }
            page.folded(&format!("The queue errors of {}", model.file), &cells_table(&model.queue_error.by_count));
        }
        add_provenance(&mut page, &self.origin, self.command.as_deref());
        page.finish()
    }
}

impl Origin {
    /// How the traffic differs from the file's.
    pub(super) fn changes(&self) -> Option<String> {
        let growth = (self.growth != 1.0).then(|| format!("with {} times the users", self.growth));
        let scale = (self.scale != 1.0).then(|| format!("at {} times the speed", self.scale));
        [growth, scale].into_iter().flatten().reduce(|growth, scale| format!("{growth}, {scale}"))
    }
}

fn extent(origin: &Origin) -> String {
    let volume = origin.total_size.map(|total| match (total as f64 / origin.duration, origin.size_unit) {
        (rate, SizeUnit::Bytes) => format::bit_rate(8.0 * rate),
        (rate, unit) => format!("{} {unit}/s", format::number(rate)),
    });
    let arrivals = origin.arrivals.map_or_else(String::new, |count| format!("{} arrivals in ", format::whole(count)));
    let rate = origin.rate.map(|rate| format!("{}/s", format::number(rate)));
    let changes = origin.changes().map_or_else(String::new, |changes| format!("{changes}: "));
    let means = [rate, volume].into_iter().flatten().collect::<Vec<_>>().join(", ");
    format!("{changes}{arrivals}{}, on average {means}", format::time(origin.duration))
}

fn add_provenance(page: &mut Page, origin: &Origin, command: Option<&str>) {
    let mut facts = Table::default();
    facts.fact("file", &origin.file);
    facts.fact("read as", reading(&origin.read_as, &origin.evidence));
    facts.fact("traffic", extent(origin));
    if let Some(command) = command {
        facts.fact("command", command);
    }
    facts.fact("seed", origin.seed.to_string());
    facts.fact("version", format!("traffic {VERSION}"));
    page.heading("How this page was made").table(&facts);
}
