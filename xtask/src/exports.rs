//! Opens our exports with line-solver and with the BuTools inside it, and compares what they make of them.

use bmap_em::Em;
use queuesim::{Queue, Service};
use serde_json::Value;
use traces::{MatrixFormat, export};
use traffic_core::{Continuous, Mark, Matrix, Model, Process, Seed};
use traffic_planner::format::number;

use crate::data::example;
use crate::python::{LINE_SOLVER, Python};
use crate::{Result, markdown_header, markdown_row};

/// An export may round the shares of its states by 1e-7, and LINE iterates to about as much.
const TOLERANCE: f64 = 1e-5;

/// It is here for its unit of time. LINE's wait keeps only three digits on it, so that is not compared.
const EXTREME: &str = "MMPP(2) with rates 10¹³ apart";

fn models() -> Result<Vec<(&'static str, Model)>> {
    let mmpp = |up: f64, down: f64, rates: [f64; 2]| {
        Result::Ok(Model::from(Continuous::mmpp(&Matrix::from_rows(&[[-down, down], [up, -up]])?, &rates)?))
    };
    let batches = [(1, 1.0), (4, 2.0)].map(|(size, rate)| (Mark::Batch(size), Matrix::diagonal(&[rate, rate / 7.0])));
    let switching = Matrix::from_rows(&[[-0.3, 0.3], [0.1, -0.1]])?;
    let packets = example("sessions")?.scaled(1000.0)?.sample(20_000, Seed::new(1))?;
    Ok(vec![
        ("MMPP(2)", mmpp(0.3, 0.7, [50.0, 5.0])?),
        ("Stiff MMPP(2)", mmpp(0.0007, 0.0013, [80_000.0, 20_000.3])?),
        (EXTREME, mmpp(1e-6 / 3.0, 1e-6 / 7.0, [3e6 / 1.1, 2e6 / 1.3])?),
        ("Fitted MAP(4)", Em::new(4).iterations(30).fit(&packets)?.into_model()),
        ("Fitted BMAP, with sizes", Em::new(3).size_classes(3).iterations(30).fit(&packets)?.into_model()),
        ("BMAP, with batches", Continuous::balanced(switching, batches.to_vec())?.into()),
    ])
}

pub fn run() -> Result<()> {
    let (python, models) = (Python::with(&[&[LINE_SOLVER]])?, models()?);
    let opened = |work: &str, format: MatrixFormat| {
        let texts = models.iter().map(|model| Ok(export(&model.1, format)?.0)).collect::<Result<Value>>()?;
        python.run("exports.py", work, &texts)
    };
    let (line, butools) = (opened("line", MatrixFormat::Line)?, opened("butools", MatrixFormat::Numpy)?);
    markdown_header(&["Model", "Rate", "LINE's", "MAP/M/1 wait", "LINE's", "BuTools", "Unit of time"]);
    let mut faults = Vec::new();
    for (index, (name, model)) in models.iter().enumerate() {
        let (line, butools) = (&line[index], &butools[index]);
        let wait = |service_time| Queue::service_time(service_time).service(Service::Exponential).solve(model);
        let wait = line["service_time"]
            .as_f64()
            .filter(|_| *name != EXTREME)
            .map(wait)
            .transpose()?
            .map(|outcome| outcome.mean_wait);
        let mut row = vec![name.to_string()];
        for (key, ours) in [("rate", Some(model.rate())), ("wait", wait)] {
            let theirs = line[key].as_f64();
            if ours.is_some_and(|ours| !theirs.is_some_and(|theirs| (theirs / ours - 1.0).abs() < TOLERANCE)) {
                faults.push(format!("{name}: the {key} is {ours:?} here and {theirs:?} in LINE"));
            }
            row.extend([ours, theirs].map(|value| value.map_or_else(String::new, number)));
        }
        let is_accepted = butools["accepted"] == true;
        faults.extend((!is_accepted).then(|| format!("{name}: BuTools refuses it")));
        row.extend([if is_accepted { "accepts" } else { "refuses" }.to_owned(), format!("{} s", butools["time_unit"])]);
        markdown_row(row);
    }
    if faults.is_empty() { Ok(()) } else { Err(faults.join("\n").into()) }
}
