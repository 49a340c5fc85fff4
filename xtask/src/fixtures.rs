//! Small seeded files for the README and the tests. fixtures/v1 is not made here: it must never change.

use std::f64::consts::TAU;

use rand::RngExt;
use rand_distr::StandardNormal;
use traces::{Format, Writer, format_stamp};
use traffic_core::{Process, Seed, Trace};

use crate::data::example;
use crate::{Result, root};

/// 2024-03-14T09:26:00Z.
const START: i64 = 1_710_408_360_000_000_000;

/// Each one's name, its requests in a busy hour at the start, its growth in a week, and the servers that it has.
const SERVICES: [(&str, f64, f64, u32); 6] = [
    ("catalog", 900_000.0, 1.0, 110),
    ("checkout", 500_000.0, 1.04, 60),
    ("images", 2_000_000.0, 0.98, 190),
    ("login", 300_000.0, 1.01, 18),
    ("reviews", 60_000.0, 1.0, 12),
    ("search", 1_200_000.0, 1.02, 120),
];

/// Ten weeks of requests per hour, from Monday 8 January 2024.
fn services() -> String {
    const MONDAY: i64 = 1_704_672_000;
    let mut generator = Seed::new(2024).generator();
    let mut noise = |deviation: f64| 1.0 + deviation * generator.sample::<f64, _>(StandardNormal);
    let mut table = format!("time,{}\n", SERVICES.map(|own| own.0).join(","));
    for day in 0..70 {
        let levels = SERVICES.map(|(_, level, per_week, _)| level * per_week.powf(f64::from(day) / 7.0) * noise(0.02));
        for hour in 0..24 {
            let cycle = (0.6 - 0.4 * (TAU * f64::from(hour - 2) / 24.0).cos()) * if day % 7 < 5 { 1.0 } else { 0.7 };
            let counts = levels.map(|level| format!("{:.0}", level * cycle * noise(0.01)));
            let stamp = format_stamp((MONDAY + 3600 * i64::from(24 * day + hour)) * 1_000_000_000);
            table += &format!("{stamp},{}\n", counts.join(","));
        }
    }
    table
}

pub fn run(check: bool) -> Result<()> {
    let mut stale = Vec::new();
    for (name, bytes) in fixtures()? {
        let path = root().join("fixtures").join(name);
        if std::fs::read(&path).ok().as_ref() != Some(&bytes) {
            stale.push(name);
            if !check {
                std::fs::write(path, bytes)?;
            }
        }
    }
    if check && !stale.is_empty() {
        return Err(format!("stale fixtures: {}; run cargo xtask fixtures", stale.join(", ")).into());
    }
    println!("the fixtures are up to date");
    Ok(())
}

/// A sample in whole microseconds, so that the last bit of a platform's logarithm cannot change a file.
fn sample(source: &str, speed: f64, arrivals: usize) -> Result<Trace> {
    let trace = example(source)?.scaled(speed)?.sample(arrivals, Seed::new(2024))?;
    Ok(Trace::new(
        trace.times_nanos().iter().map(|time| START + time / 1000 * 1000).collect(),
        trace.sizes().map(<[u32]>::to_vec),
    )?)
}

fn rows(trace: &Trace) -> impl Iterator<Item = (i64, u32)> + '_ {
    trace
        .times_nanos()
        .iter()
        .enumerate()
        .map(|(index, time)| (START + time, trace.sizes().map_or(0, |sizes| sizes[index])))
}

fn written(trace: &Trace, format: Format) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes, format, trace.sizes().is_some())?;
    rows(trace).try_for_each(|(time, size)| writer.push(time, Some(size)))?;
    writer.finish()?;
    Ok(bytes)
}

fn fixtures() -> Result<Vec<(&'static str, Vec<u8>)>> {
    let (packets, requests) = (sample("sessions", 4.0, 25_000)?, sample("sessions", 0.01, 600)?);
    let seconds = |(time, size): (i64, u32)| {
        format!("{}.{:06},{size}\n", (time - START) / 1_000_000_000, time % 1_000_000_000 / 1000)
    };
    let date = |time: i64| {
        format!(
            "{}.{:06}",
            format_stamp(time - time % 1_000_000_000).replace('T', " ").trim_end_matches('Z'),
            time % 1_000_000_000 / 1000
        )
    };
    let log = |(time, size): (i64, u32)| {
        format!("192.0.2.7 - - [14/Mar/2024:{} +0000] \"GET / HTTP/1.1\" 200 {size}\n", &date(time)[11..19])
    };
    let text = |header: &str, lines: &mut dyn Iterator<Item = String>| {
        lines.fold(header.to_owned(), |text, line| text + &line).into_bytes()
    };
    let counts = example("fgn")?.sample_counts(1.0, 600, Seed::new(2024))?;
    Ok(vec![
        ("uplink.csv", text("time,size\n", &mut rows(&packets).map(seconds))),
        ("uplink.pcap", written(&packets.slice(0..100)?, Format::Pcap)?),
        ("gaps.txt", written(&sample("superposition", 0.01, 3001)?, Format::Gaps)?),
        (
            "requests.csv",
            text("timestamp,bytes\n", &mut rows(&requests).map(|(time, size)| format!("{},{size}\n", date(time)))),
        ),
        ("requests.jsonl", written(&requests.slice(0..200)?, Format::Mooncake(128))?),
        ("services.csv", services().into_bytes()),
        ("servers.csv", text("name,servers\n", &mut SERVICES.iter().map(|own| format!("{},{}\n", own.0, own.3)))),
        ("access.log", text("", &mut rows(&requests).map(log))),
        ("counts.txt", text("", &mut counts.counts().iter().map(|count| format!("{count}\n")))),
    ])
}
