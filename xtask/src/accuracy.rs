//! The errors that the docs state.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use queuesim::{CapacityError, QueueError};
use traces::Traffic;
use traffic_core::{Model, Seed, Trace};
use traffic_planner::format::factor;
use traffic_planner::{Family, FitSettings, Planner};

use crate::data::{AZURE, BELLCORE, BELLCORE_HEAD, DEC, Data, MEET, SYNTHETIC, YOUTUBE, synthetic};
use crate::{Result, markdown_header, markdown_row};

#[derive(Args)]
pub struct Options {
    /// The folder with the public traces
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Fit with seeds 1 to N, and give the median and the worst
    #[arg(long, value_name = "N", default_value_t = 1)]
    seeds: u64,
    /// Only the traffic whose name has one of these texts
    #[arg(long, value_name = "TEXT", value_delimiter = ',')]
    only: Vec<String>,
    /// Every family on the Bellcore trace, in place of the automatic fit on every trace
    #[arg(long)]
    families: bool,
}

/// What the docs promise for traces with a fine clock.
const CAPACITY_LIMITS: [f64; 2] = [1.12, 1.4];
/// Likewise for periodic traffic with bursts, and where large requests come in runs.
const BURSTY_LIMITS: [f64; 2] = [1.2, 1.6];

/// Traffic, with the limits that the docs promise for the automatic fit's errors.
pub struct Case {
    pub name: &'static str,
    pub file: &'static str,
    pub continuous: bool,
    /// The typical and the worst capacity error.
    pub capacity: Option<[f64; 2]>,
    pub loss: Option<f64>,
    pub wait: Option<f64>,
    pub by_size: Option<f64>,
}

pub fn cases() -> Vec<Case> {
    let listed =
        |name, file| Case { name, file, continuous: false, capacity: None, loss: None, wait: None, by_size: None };
    let fine = |name, file| Case { capacity: Some(CAPACITY_LIMITS), ..listed(name, file) };
    let held = |case: Case, loss, by_size| Case { loss: Some(loss), wait: Some(1.2), by_size, ..case };
    let mut cases = vec![
        held(fine("Bellcore", BELLCORE), 1.2, None),
        Case { continuous: true, loss: Some(1.4), ..listed("Bellcore, continuous", BELLCORE) },
        held(fine("Bellcore head", BELLCORE_HEAD), 1.3, Some(1.3)),
        held(fine("Meet", MEET), 1.3, Some(1.3)),
        held(fine("Azure", AZURE), 1.3, None),
        fine("YouTube", YOUTUBE),
        fine("Auckland", "auckland-wan.csv.gz"),
        fine("WebSearch", "websearch-io.csv.gz"),
        held(listed("DEC", DEC), 1.5, None),
        listed("Mooncake", "mooncake-conversation.jsonl.gz"),
        listed("SDSC", "sdsc-http.csv.gz"),
        listed("LCG", "lcg-jobs.csv.gz"),
        listed("NASA head", "nasa-access-head.log.gz"),
        listed("NASA, counts", "nasa-august-minutes.csv.gz"),
        listed("Wikipedia, counts", "wikipedia-hours.csv.gz"),
        listed("ServeGen, counts", "servegen-llm-10min.csv.gz"),
        listed("Load balancer, counts", "nab-elb-5min.csv.gz"),
        listed("Tweets, counts", "nab-tweets-5min.csv.gz"),
    ];
    let names = ["Pareto on/off", "fGn-driven", "Superposed IPPs", "Video frames"];
    let synthetic = |(name, file)| Case { loss: Some(1.5), wait: Some(1.5), by_size: Some(1.5), ..listed(name, file) };
    cases.extend(names.into_iter().zip(SYNTHETIC).map(synthetic));
    let bursty = |name, file| Case { capacity: Some(BURSTY_LIMITS), ..listed(name, file) };
    cases.extend([bursty("Polling with bursts", "control"), bursty("Runs of large requests", "disk")]);
    cases
}

pub struct Outcome {
    pub model: Model,
    pub capacity: CapacityError,
    pub standard: QueueError,
    pub variance_error: Option<f64>,
    pub seconds: f64,
}

impl Case {
    /// Each seed draws new synthetic traffic too.
    pub fn traffic(&self, data: Data, seed: u64) -> Result<Option<Traffic>> {
        if SYNTHETIC.contains(&self.file) {
            synthetic(self.file, 300_000, Seed::new(seed).derive(77)).map(|trace| Some(Traffic::Arrivals(trace)))
        } else {
            data.traffic_to_fit(self.file, seed)
        }
    }

    pub fn run(&self, traffic: Traffic, seed: u64) -> Result<Outcome> {
        measure(traffic, &FitSettings::new().continuous(self.continuous), seed)
    }
}

/// What `traffic fit --seed SEED` does.
fn measure(traffic: Traffic, settings: &FitSettings, seed: u64) -> Result<Outcome> {
    let (planner, start) = (Planner::new().seed(seed), Instant::now());
    let fit = planner.fit(&planner.measured("", traffic), settings)?;
    Ok(Outcome {
        model: fit.model,
        capacity: fit.capacity_error.ok_or("the trace is too short for a capacity error")?,
        standard: fit.queue_error.ok_or("the trace is too short for a queue error")?,
        variance_error: fit.variance_error,
        seconds: start.elapsed().as_secs_f64(),
    })
}

pub fn run(options: &Options) -> Result<()> {
    let data = Data(options.data.as_deref());
    if options.families {
        return families(&data.trace(BELLCORE)?.ok_or("--families needs the Bellcore trace in --data")?);
    }
    markdown_header(&[
        "Traffic",
        "States",
        "Capacity",
        "Capacity, worst case",
        "Loss",
        "Wait",
        "By size: loss",
        "By size: wait",
        "Variance",
        "Seconds",
    ]);
    for case in cases()
        .into_iter()
        .filter(|case| options.only.is_empty() || options.only.iter().any(|name| case.name.contains(name)))
    {
        let outcome = |seed: u64| case.traffic(data, seed)?.map(|traffic| case.run(traffic, seed)).transpose();
        let Some(outcomes) = (1..=options.seeds).map(outcome).collect::<Result<Option<Vec<Outcome>>>>()? else {
            eprintln!("{} is not in --data, and is left out", case.file);
            continue;
        };
        let cell = |value: &dyn Fn(&Outcome) -> Option<f64>, show: fn(f64) -> String| {
            let mut values: Vec<f64> = outcomes.iter().filter_map(value).collect();
            values.sort_by(f64::total_cmp);
            match values[..] {
                [] => "".to_owned(),
                [only] => show(only),
                [.., worst] => format!("{} ({})", show(values[values.len() / 2]), show(worst)),
            }
        };
        markdown_row([
            case.name.to_owned(),
            cell(&|o| Some(o.model.states() as f64), |states| states.to_string()),
            cell(&|o| Some(o.capacity.typical), factor),
            cell(&|o| Some(o.capacity.worst), factor),
            cell(
                &|o| Some(&o.standard.by_count).filter(|errors| errors.has_loss()).map(|errors| errors.loss_typical),
                factor,
            ),
            cell(&|o| Some(o.standard.by_count.wait_typical), factor),
            cell(&|o| Some(o.standard.by_size.as_ref()?.loss_typical), factor),
            cell(&|o| Some(o.standard.by_size.as_ref()?.wait_typical), factor),
            cell(&|o| o.variance_error, factor),
            cell(&|o| Some(o.seconds), |seconds| format!("{seconds:.0}")),
        ]);
    }
    Ok(())
}

fn families(trace: &Trace) -> Result<()> {
    markdown_header(&[
        "`--model`",
        "States",
        "Capacity, typical",
        "Loss, typical",
        "Loss, worst",
        "Wait, typical",
        "Seconds",
    ]);
    for &family in &Family::ALL[1..] {
        let Outcome { model, capacity, standard, seconds, .. } =
            measure(Traffic::Arrivals(trace.clone()), &FitSettings::new().family(family), 1)?;
        let errors = &standard.by_count;
        markdown_row([
            format!("`{family}`"),
            model.states().to_string(),
            factor(capacity.typical),
            factor(errors.loss_typical),
            factor(errors.loss_worst),
            factor(errors.wait_typical),
            format!("{seconds:.0}"),
        ]);
    }
    Ok(())
}
