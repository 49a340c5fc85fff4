//! Time and peak memory of every command on long traces. Memory is read from /proc, so this needs Linux.

use std::path::Path;
use std::process::Command;

use clap::Args;

use crate::timing::watch;
use crate::{Result, markdown_header, markdown_row, root, target, traffic_binary};

#[derive(Args)]
pub struct Options {
    /// The lengths of the traces, in millions of arrivals
    #[arg(long, value_delimiter = ',', default_value = "1,10,100")]
    millions: Vec<u64>,
    /// Run only the commands whose line has this text; the first two, which make the trace, always run
    #[arg(long, value_name = "TEXT", default_value = "")]
    only: String,
    /// Read tables with these numbers of series instead
    #[arg(long, value_delimiter = ',', value_name = "N")]
    series: Vec<usize>,
}

/// The length of each of many series.
const MINUTES: usize = 360;

const COMMANDS: [&str; 12] = [
    "generate SOURCE --arrivals N -o N.csv",
    "convert N.csv -o N.cache",
    "convert N.csv --to counts --bin 1s -o N.counts",
    "stats N.csv",
    "hurst N.cache",
    "queue N.cache --link-rate 8Mbps --buffer 100",
    "size N.cache --buffer 100 --loss 1e-3",
    "fit N.cache --model map --states 3 --iterations 20 --no-score",
    "fit N.cache -o N.json",
    "compare N.cache N.json",
    "export N.json -o N.m",
    "report N.cache -o N.html",
];

pub fn run(options: &Options) -> Result<()> {
    let (binary, folder) = (traffic_binary()?, target().join("scale"));
    std::fs::create_dir_all(&folder)?;
    if !options.series.is_empty() {
        many_series(&binary, &folder, &options.series)?;
        return Ok(std::fs::remove_dir_all(folder)?);
    }
    std::fs::copy(root().join("crates/traces/sources/pareto-on-off.json"), folder.join("SOURCE"))?;
    let names: Vec<String> = options.millions.iter().map(|millions| format!("{millions} million")).collect();
    markdown_header(&std::iter::once("`traffic` ...").chain(names.iter().map(String::as_str)).collect::<Vec<_>>());
    for (_, line) in COMMANDS.iter().enumerate().filter(|(index, line)| *index < 2 || line.contains(&options.only)) {
        let cell = |millions: &u64| {
            let arguments = line.replace('N', &format!("{millions}M"));
            let (seconds, kilobytes) = watch(Command::new(&binary).current_dir(&folder).args(arguments.split(' ')))?;
            Ok(format!("{seconds:.1} s, {} MB", kilobytes / 1000))
        };
        markdown_row([vec![format!("`{line}`")], options.millions.iter().map(cell).collect::<Result<_>>()?].concat());
    }
    Ok(std::fs::remove_dir_all(folder)?)
}

/// Reads each number of series, with a row for each value and with a column for each series.
fn many_series(binary: &Path, folder: &Path, numbers: &[usize]) -> Result<()> {
    let names: Vec<String> = numbers.iter().map(|series| format!("{series} series")).collect();
    markdown_header(&std::iter::once("Table").chain(names.iter().map(String::as_str)).collect::<Vec<_>>());
    for (shape, is_wide) in [("A row for each value", false), ("A column for each series", true)] {
        let cell = |&series: &usize| {
            std::fs::write(folder.join("series.csv"), table_of(series, is_wide))?;
            let arguments = ["stats", "series.csv", "--series", "all"];
            let (seconds, kilobytes) = watch(Command::new(binary).current_dir(folder).args(arguments))?;
            Ok(format!("{seconds:.2} s, {} MB", kilobytes / 1000))
        };
        markdown_row([vec![shape.to_owned()], numbers.iter().map(cell).collect::<Result<_>>()?].concat());
    }
    Ok(())
}

fn table_of(series: usize, is_wide: bool) -> String {
    let mut table = String::from(if is_wide { "time" } else { "time,pod,requests" });
    table.extend((0..series).filter(|_| is_wide).map(|pod| format!(",requests pod{pod}")));
    for minute in 0..MINUTES {
        let time = 1_700_000_040 + 60 * minute;
        table.extend(is_wide.then(|| format!("\n{time}")));
        for pod in 0..series {
            let count = (pod * 31 + minute * minute) % 97;
            table += &if is_wide { format!(",{count}") } else { format!("\n{time},pod{pod},{count}") };
        }
    }
    table
}
