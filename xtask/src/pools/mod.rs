//! Replicas, their clients and schedules: against Ciw, against a real nginx, and how fast they are sized.

mod ciw;
mod nginx;
mod schedules;
pub mod shifts;
mod speed;

use std::path::PathBuf;

use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};
use traffic_core::{Seed, Trace};

use crate::Result;
use crate::data::Data;

#[derive(clap::Args)]
pub struct Options {
    /// A folder that holds the public traces, for nginx's part; without it, that replays an invented log
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Run only this part
    #[arg(long)]
    only: Option<Part>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// The same requests through Ciw, which is installed for it
    Ciw,
    /// A log replayed against nginx on loopback, for about three minutes
    Nginx,
    /// The engine beside Ciw, and sizing from a dense week
    Speed,
    /// The time for a schedule from a month of counts, at several request rates
    Schedules,
}

pub fn run(options: &Options) -> Result<()> {
    let (wants, mut misses) = (|part: Part| options.only.is_none_or(|only| only == part), Vec::new());
    if wants(Part::Ciw) {
        misses.extend(ciw::compare()?);
        misses.extend(shifts::compare()?);
    }
    if wants(Part::Nginx) {
        misses.extend(nginx::compare(Data(options.data.as_deref()))?);
    }
    if wants(Part::Speed) {
        misses.extend(speed::measure()?);
    }
    if wants(Part::Schedules) {
        misses.extend(schedules::measure()?);
    }
    if misses.is_empty() { Ok(()) } else { Err(misses.join("; ").into()) }
}

/// So many requests at about this rate, which swings by a third, with lognormal durations of a mean of 100 ms.
fn invented_log(requests: usize, rate: f64) -> Result<Trace> {
    let (mut generator, mut now) = (Seed::new(1).generator(), 0.0f64);
    let (mut times, mut durations) = (Vec::new(), Vec::new());
    for _ in 0..requests {
        now += generator.sample::<f64, _>(Exp1) / (rate * (1.0 + now.sin() / 3.0));
        times.push((now * 1e9) as i64);
        durations.push((1e8 * (0.8 * generator.sample::<f64, _>(StandardNormal) - 0.32).exp()) as u64);
    }
    Ok(Trace::new(times, None)?.with_durations(durations)?)
}
