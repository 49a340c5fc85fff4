//! The papers' experiments, run and judged. docs/validation.md explains the results.
//!
//! Each tolerance comes from the paper's printed precision, its own claim, or the sampling error.

mod bmap;
mod check;
mod cmpp;
mod coverage;
mod extended;
mod figures;
mod mmpp2;
mod multiscale;
mod own;
mod psst;

use std::path::PathBuf;

use check::{Bench, Check, Status};
use clap::Args;
use traffic_planner::format::{Table, digits};
use traffic_planner::render::page::Page;

use crate::data::Data;
use crate::{Result, markdown_header, markdown_row, target};

type Experiments = fn(&mut Bench) -> Result<()>;

const PAPERS: [(&str, &str, Experiments); 8] = [
    (
        "multiscale",
        "Nogueira, Salvador, Valadas and Pacheco: Fitting Self-Similar Traffic by a Superposition of MMPPs",
        multiscale::run,
    ),
    ("mmpp2", "Nogueira, Salvador and Valadas: Fitting Algorithms for MMPP ATM Traffic Models, section 2", mmpp2::run),
    ("cmpp", "Nogueira, Salvador and Valadas: Fitting Algorithms for MMPP ATM Traffic Models, section 3", cmpp::run),
    (
        "bmap",
        "Klemm, Lindemann and Lohmann: Traffic Modeling of IP Networks Using the Batch Markovian Arrival Process",
        bmap::run,
    ),
    ("psst", "El Abdouni Khayari, Sadre, Haverkort and Ost: The pseudo-self-similar traffic model", psst::run),
    (
        "psst-extended",
        "Liu, Choulakian, Almhana and McGorman: Pseudo Self-Similar Traffic: An Extended Markov Model",
        extended::run,
    ),
    ("simulator", "This project's simulator, against its exact solvers", coverage::run),
    ("own", "This project's own claims", own::run),
];

#[derive(Args)]
pub struct Options {
    /// The folder with the public traces and the reference values
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Run one paper
    #[arg(long, value_name = "NAME", value_parser = PAPERS.map(|paper| paper.0))]
    paper: Option<String>,
    /// Run a part of every paper
    #[arg(long)]
    quick: bool,
    /// Print the checks as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(options: &Options) -> Result<()> {
    if let Some(folder) = options.data.as_ref().filter(|folder| !folder.is_dir()) {
        return Err(format!("--data {} is not a folder", folder.display()).into());
    }
    let (mut page, mut checks) =
        (Page::new("Validation", "The papers' experiments, as this implementation runs them"), Vec::new());
    for (paper, title, experiments) in
        PAPERS.into_iter().filter(|paper| options.paper.as_deref().is_none_or(|name| name == paper.0))
    {
        let mut bench = Bench::new(paper, Data(options.data.as_deref()), options.quick);
        if let Err(error) = experiments(&mut bench) {
            bench.holds(&format!("the experiments run to their end ({error})"), false);
        }
        let mut table =
            Table::with_header(&["check", "procedure", "expected", "measured", "tolerance", "control", "status"]);
        let mut reasons = Vec::new();
        for check in &bench.checks {
            let show = |value: Option<f64>| value.map_or_else(|| "-".to_owned(), |value| digits(value, 6));
            table.push([
                check.name.clone(),
                check.procedure.unwrap_or_default().to_owned(),
                check.expectation(),
                show(check.measured),
                check.leeway(),
                show(check.control),
                check.status.to_string(),
            ]);
            reasons.extend(check.reason.clone().filter(|reason| !reasons.contains(reason)));
        }
        if !options.json {
            println!(
                "{paper}: {title}\n\n{table}{}",
                reasons.iter().map(|reason| format!("  * {reason}\n")).collect::<String>()
            );
        }
        page.heading(title).charts(&bench.charts);
        bench.tables.iter().for_each(|(caption, table)| _ = page.paragraph(caption).table(table));
        reasons.iter().fold(page.table(&table), |page, reason| page.paragraph(reason));
        checks.extend(bench.checks);
    }
    let count = |status: Status| checks.iter().filter(|check| check.status == status).count();
    let tally = [Status::Pass, Status::Differs, Status::NotReproduced, Status::NeedsData, Status::Fail]
        .map(|status| format!("{} {status}", count(status)))
        .join(", ");
    if options.json {
        println!("{}", serde_json::json!({"checks": checks}));
    } else {
        print_counts(&checks);
        println!("\n{tally}");
    }
    if !options.quick {
        let path = target().join(
            options
                .paper
                .as_ref()
                .map_or_else(|| "validation.html".to_owned(), |paper| format!("validation-{paper}.html")),
        );
        std::fs::write(&path, page.finish())?;
        eprintln!("the figures are in {}", path.display());
    }
    if count(Status::Fail) > 0 { Err(format!("the validation failed: {tally}").into()) } else { Ok(()) }
}

/// The table of docs/validation.md. The last two entries of [`PAPERS`] are this project's own.
fn print_counts(checks: &[Check]) {
    markdown_header(&["Paper", "Reproduced", "Corrected", "Not reproduced", "Our own checks: met", "Missed"]);
    for (paper, ..) in &PAPERS[..PAPERS.len() - 2] {
        let count = |is_ours: bool, statuses: &[Status]| {
            let own = checks.iter().filter(|check| check.paper == *paper && statuses.contains(&check.status));
            own.filter(|check| matches!(check.procedure, Some("improved" | check::EVIDENCE)) == is_ours)
                .count()
                .to_string()
        };
        if checks.iter().any(|check| check.paper == *paper) {
            markdown_row([
                format!("`{paper}`"),
                count(false, &[Status::Pass]),
                count(false, &[Status::Differs]),
                count(false, &[Status::NotReproduced]),
                count(true, &[Status::Pass, Status::Differs]),
                count(true, &[Status::NotReproduced]),
            ]);
        }
    }
}
