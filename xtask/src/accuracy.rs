//! The queue errors that the docs state.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use queuesim::QueueError;
use traces::Traffic;
use traffic_core::{Model, Seed, Trace};
use traffic_planner::format::factor;
use traffic_planner::{Family, FitSettings, Planner};

use crate::data::{AZURE, BELLCORE, BELLCORE_HEAD, DEC, Data, MEET, SYNTHETIC, synthetic};
use crate::{Result, markdown_header, markdown_row};

#[derive(Args)]
pub struct Options {
    /// The folder with the public traces
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Fit with seeds 1 to N, and give the median and the worst
    #[arg(long, value_name = "N", default_value_t = 1)]
    seeds: u64,
    /// Every family on the Bellcore trace, in place of the automatic fit on every trace
    #[arg(long)]
    families: bool,
}

/// Traffic, with the limits that the docs promise for the automatic fit's typical errors.
pub struct Case {
    pub name: &'static str,
    pub file: &'static str,
    pub continuous: bool,
    pub loss: f64,
    pub wait: Option<f64>,
    pub by_size: Option<f64>,
}

pub fn cases() -> Vec<Case> {
    let real = |name, file, loss, by_size| Case { name, file, continuous: false, loss, wait: Some(1.2), by_size };
    let mut cases = vec![
        real("Bellcore", BELLCORE, 1.2, None),
        Case { continuous: true, wait: None, ..real("Bellcore, continuous", BELLCORE, 1.4, None) },
        real("DEC", DEC, 1.5, None),
        real("Bellcore head", BELLCORE_HEAD, 1.3, Some(1.3)),
        real("Meet", MEET, 1.3, Some(1.3)),
        real("Azure", AZURE, 1.3, None),
    ];
    let names = ["Pareto on/off", "fGn-driven", "Superposed IPPs", "Video frames"];
    cases.extend(names.into_iter().zip(SYNTHETIC).map(|(name, file)| Case {
        name,
        file,
        continuous: false,
        loss: 1.5,
        wait: Some(1.5),
        by_size: Some(1.5),
    }));
    cases
}

pub struct Outcome {
    pub model: Model,
    pub standard: QueueError,
    pub held_out: Option<QueueError>,
    pub variance_error: Option<f64>,
    pub seconds: f64,
}

impl Case {
    /// Each seed draws new synthetic traffic too.
    pub fn trace(&self, data: Data, seed: u64) -> Result<Option<Trace>> {
        if SYNTHETIC.contains(&self.file) {
            synthetic(self.file, 300_000, Seed::new(seed).derive(77)).map(Some)
        } else {
            data.trace_to_fit(self.file, seed)
        }
    }

    pub fn run(&self, trace: Trace, seed: u64) -> Result<Outcome> {
        measure(trace, &FitSettings::new().continuous(self.continuous), seed)
    }
}

/// What `traffic fit --seed SEED` does.
fn measure(trace: Trace, settings: &FitSettings, seed: u64) -> Result<Outcome> {
    let (planner, start) = (Planner::new().seed(seed), Instant::now());
    let fit = planner.fit(&planner.measured("", Traffic::Arrivals(trace)), settings)?;
    Ok(Outcome {
        model: fit.model,
        standard: fit.queue_error.ok_or("the trace is too short for a queue error")?,
        held_out: fit.held_out_error,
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
        "Loss",
        "Wait",
        "Loss, worst cell",
        "Held-out loss",
        "Held-out wait",
        "By size: loss",
        "By size: wait",
        "Variance",
        "Seconds",
    ]);
    for case in cases() {
        let outcome = |seed: u64| case.trace(data, seed)?.map(|trace| case.run(trace, seed)).transpose();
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
            cell(&|o| Some(o.standard.by_count.loss_typical), factor),
            cell(&|o| Some(o.standard.by_count.wait_typical), factor),
            cell(&|o| Some(o.standard.by_count.loss_worst), factor),
            cell(&|o| Some(o.held_out.as_ref()?.by_count.loss_typical), factor),
            cell(&|o| Some(o.held_out.as_ref()?.by_count.wait_typical), factor),
            cell(&|o| Some(o.standard.by_size.as_ref()?.loss_typical), factor),
            cell(&|o| Some(o.standard.by_size.as_ref()?.wait_typical), factor),
            cell(&|o| o.variance_error, factor),
            cell(&|o| Some(o.seconds), |seconds| format!("{seconds:.0}")),
        ]);
    }
    Ok(())
}

fn families(trace: &Trace) -> Result<()> {
    markdown_header(&["`--model`", "States", "Loss, typical", "Loss, worst", "Wait, typical", "Seconds"]);
    for &family in &Family::ALL[1..] {
        let Outcome { model, standard, seconds, .. } = measure(trace.clone(), &FitSettings::new().family(family), 1)?;
        let errors = &standard.by_count;
        markdown_row([
            format!("`{family}`"),
            model.states().to_string(),
            factor(errors.loss_typical),
            factor(errors.loss_worst),
            factor(errors.wait_typical),
            format!("{seconds:.0}"),
        ]);
    }
    Ok(())
}
