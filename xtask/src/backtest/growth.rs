//! The capacity for all clients of a trace, predicted from a half and from a quarter of them.

use std::collections::BTreeSet;

use rand::seq::SliceRandom;
use rayon::prelude::*;
use traces::{Input, Reader, Ties};
use traffic_core::Seed;
use traffic_planner::{Measured, Planner};

use super::cases::{Asked, Kind, amount, questions};
use super::{quantile, unzipped};
use crate::data::Data;
use crate::{Result, markdown_header, markdown_row};

/// Tables whose last column is the client, each with the most that its typical error may be.
const TRACES: [(&str, f64); 2] = [("sdsc-http", 1.12), ("auckland-wan", 1.6)];
const GROUPS: [usize; 2] = [2, 4];
/// The clients are dealt into their groups this many times.
const DEALS: u64 = 4;

/// Prints the table, and returns the targets that were missed.
pub fn print(data: Data) -> Result<Vec<String>> {
    println!("Predicted capacity over true: the typical factor either way, and the range.\n");
    markdown_header(&["trace", "clients", "--growth", "--scale"]);
    let mut misses = Vec::new();
    for (name, limit) in TRACES {
        let Some(path) = data.path(&format!("{name}.csv.gz")) else {
            eprintln!("{name} is not there, so its growth is not tested");
            continue;
        };
        let table = unzipped(&path)?;
        let whole = read(&table)?;
        let mut links = questions(&whole)?;
        links.retain(|asked| asked.kind == Kind::Link);
        let truth = capacities(&whole, &links)?;
        for groups in GROUPS {
            let samples: Vec<String> = (0..DEALS).flat_map(|deal| dealt(&table, groups, Seed::new(deal))).collect();
            let ratios = |change: fn(Measured, f64) -> traffic_planner::Result<Measured>| -> Result<Vec<f64>> {
                let predict = |sample: &String| capacities(&change(read(sample)?, groups as f64)?, &links);
                let predicted: Vec<Vec<f64>> = samples.par_iter().map(predict).collect::<Result<_>>()?;
                Ok(predicted.iter().flat_map(|own| own.iter().zip(&truth).map(|(own, all)| own / all)).collect())
            };
            let (grown, scaled) = (ratios(Measured::grown)?, ratios(Measured::scaled)?);
            markdown_row([name.to_owned(), format!("1/{groups}"), cell(&grown), cell(&scaled)]);
            if typical(&grown) > limit {
                misses.push(format!("growth from 1/{groups} of {name} is typically off by more than {limit}"));
            }
        }
    }
    println!();
    Ok(misses)
}

/// As `traffic size` reads it.
fn read(table: &str) -> Result<Measured> {
    Ok(Planner::new().read_with(&[Input::bytes("clients.csv", table)], &Reader::new().ties(Ties::Auto))?)
}

fn capacities(measured: &Measured, links: &[Asked]) -> Result<Vec<f64>> {
    let least =
        |asked: &Asked| Ok(amount(Kind::Link, &Planner::new().size(measured, &asked.question.least_only())?.answer));
    links.iter().map(least).collect()
}

/// One table for each group of clients.
fn dealt(table: &str, groups: usize, seed: Seed) -> Vec<String> {
    fn client(row: &str) -> &str {
        row.rsplit(',').next().unwrap_or_default()
    }
    let (header, rows) = table.split_once('\n').unwrap_or_default();
    let mut clients: Vec<&str> = rows.lines().map(client).collect::<BTreeSet<_>>().into_iter().collect();
    clients.shuffle(&mut seed.generator());
    let of_group = |group: usize| {
        let own: BTreeSet<&str> = clients.iter().copied().skip(group).step_by(groups).collect();
        let rows = rows.lines().filter(|row| own.contains(client(row)));
        std::iter::once(header).chain(rows).flat_map(|line| [line, "\n"]).collect()
    };
    (0..groups).map(of_group).collect()
}

/// The geometric mean of the factors, each taken at or above 1.
fn typical(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln().abs()).sum::<f64>() / ratios.len() as f64).exp()
}

fn cell(ratios: &[f64]) -> String {
    let [lowest, highest] = [0.0, 1.0].map(|share| quantile(ratios.iter().copied(), share));
    format!("{:.2} ({lowest:.2} to {highest:.2})", typical(ratios))
}
