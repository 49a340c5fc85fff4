//! Answers that other programs computed, and the figures that the docs promise.

use bmap_em::{Em, ErlangEm, Map2, PhaseType};
use hurst::Method;
use queuesim::{Queue, Service};
use rayon::prelude::*;
use serde_json::Value;
use traces::{Input, Reader};
use traffic_core::numerics::{mean, variance};
use traffic_core::{Continuous, Matrix, Model, Process, Seed};

use super::check::{Bench, largest};
use crate::data::BELLCORE;
use crate::peers::MAPFIT_LOG_LIKELIHOOD;
use crate::{Result, accuracy, hurst_table};

const SAMPLES: u64 = 16;

pub fn run(bench: &mut Bench) -> Result<()> {
    type Checks = fn(&mut Bench, &Value) -> Result<()>;
    for (file, checks) in [
        ("replay.json", replay as Checks),
        ("queues.json", queues),
        ("em-step.json", em_step),
        ("captures.json", captures),
    ] {
        if let Some(reference) = bench.needs(file, file, bench.data.json(file)?) {
            checks(bench, &reference)?;
        }
    }
    hurst(bench)?;
    fits_of_other_tools(bench)?;
    if bench.quick { Ok(()) } else { queue_errors(bench) }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn matrix(value: &Value) -> Result<Matrix> {
    Ok(Matrix::from_rows(&serde_json::from_value::<Vec<Vec<f64>>>(value.clone())?)?)
}

fn relative_error(expected: &Value, measured: f64) -> f64 {
    (measured / number(expected) - 1.0).abs()
}

fn queue_of(row: &Value) -> Queue {
    let service = if row["service"] == "exponential" { Service::Exponential } else { Service::Deterministic };
    Queue::service_time(number(&row["service_time"])).buffer(number(&row["buffer"]) as u64).service(service)
}

fn replay(bench: &mut Bench, reference: &Value) -> Result<()> {
    for (file, expected) in reference.as_object().into_iter().flatten() {
        let Some(trace) = bench.trace(&format!("replay of {file}"), file)? else { continue };
        let rows: Vec<_> =
            items(&expected["queues"]).map(|row| Ok((row, queue_of(row).replay(&trace)?))).collect::<Result<_>>()?;
        bench.within(
            &format!("replay of {file}: largest error in lost"),
            0.0,
            largest(rows.iter().map(|(row, outcome)| (number(&row["lost"]) - outcome.lost.unwrap_or(0) as f64).abs())),
            0.0,
        );
        bench.within(
            &format!("replay of {file}: largest relative error in wait"),
            0.0,
            largest(rows.iter().map(|(row, outcome)| relative_error(&row["mean_wait"], outcome.mean_wait))),
            1e-6,
        );
    }
    Ok(())
}

fn queues(bench: &mut Bench, reference: &Value) -> Result<()> {
    for (name, expected) in reference.as_object().into_iter().flatten() {
        let map = Continuous::map(matrix(&expected["d0"])?, matrix(&expected["d1"])?)?;
        let (gaps, model) = (map.gap_statistics(3), Model::from(map));
        let statistics = items(&expected["gap_moments"])
            .chain(items(&expected["gap_correlations"]))
            .zip(gaps.moments.iter().chain(&gaps.correlations));
        bench.within(
            &format!("{name}: gap moments and correlations, relative error"),
            0.0,
            largest(statistics.map(|(expected, &own)| relative_error(expected, own))),
            1e-9,
        );
        let errors = |row: &Value| {
            queue_of(row).solve(&model).map(|outcome| {
                [relative_error(&row["loss"], outcome.loss), relative_error(&row["mean_wait"], outcome.mean_wait)]
            })
        };
        let errors: Vec<[f64; 2]> = items(&expected["queues"]).map(errors).collect::<queuesim::Result<_>>()?;
        bench.within(
            &format!("{name}: loss and wait in {} queues, relative error", errors.len()),
            0.0,
            largest(errors.concat()),
            1e-6,
        );
    }
    Ok(())
}

fn em_step(bench: &mut Bench, reference: &Value) -> Result<()> {
    let Some(trace) = bench.trace("one EM iteration", BELLCORE)? else { return Ok(()) };
    let (start, after) = (&reference["start"], &reference["after_one_iteration"]);
    let model = Continuous::map(matrix(&start["d0"])?, matrix(&start["d1"])?)?
        .with_initial(items(&start["initial"]).map(number).collect())?;
    let fit = Em::from_start(model).iterations(1).tolerance(0.0).fit(&trace.slice(0..10_001)?)?;
    bench.relative("EM: log-likelihood of the start", number(&start["log_likelihood"]), fit.history()[0], 1e-10);
    let found = fit.model().to_continuous()?;
    let entries = items(&after["d0"])
        .chain(items(&after["d1"]))
        .flat_map(items)
        .zip([found.d0().entries(), found.d1().entries()].concat());
    bench.within(
        "EM: matrices after one iteration, relative error",
        0.0,
        largest(entries.map(|(expected, own)| relative_error(expected, own))),
        1e-8,
    );
    Ok(())
}

/// A file matches if its timed packets are tshark's, or if it has none and is refused.
fn captures(bench: &mut Bench, reference: &Value) -> Result<()> {
    let mut matching = 0;
    let files = reference.as_object().ok_or("captures.json is not an object")?;
    for (file, packets) in files {
        let Some(path) = bench.needs(file, file, bench.data.path(file)) else { return Ok(()) };
        let timed = |packet: &Value| {
            Some((packet["time"].as_str()?.replace('.', "").parse::<i64>().ok()?, number(&packet["length"]) as u32))
        };
        let mut expected: Vec<(i64, u32)> = items(packets).filter_map(timed).collect();
        expected.sort_by_key(|packet| packet.0);
        let packets = |trace: traffic_core::Trace| {
            trace
                .times_nanos()
                .iter()
                .map(|time| time + trace.start_nanos())
                .zip(trace.sizes().unwrap_or(&[]).iter().copied())
                .collect()
        };
        matching += u32::from(traces::read(path).map_or_else(|_| Vec::new(), packets) == expected);
    }
    bench.within("captures that read as tshark reads them", files.len() as f64, matching.into(), 0.0);
    Ok(())
}

fn hurst(bench: &mut Bench) -> Result<()> {
    for (file, h, error) in [("nile-minima.txt", 0.837421, 0.026030), ("ethernet-bins.txt", 0.691157, 0.010368)] {
        let Some(path) = bench.needs(&format!("Whittle on {file}"), file, bench.data.path(file)) else { continue };
        let estimate =
            hurst::estimate(&Reader::new().read_series(&Input::path(path))?.ok_or("not a series")?.0, Method::Whittle)?;
        bench.within(&format!("Whittle on {file}: H"), h, estimate.h, 0.002);
        bench.relative(
            &format!("Whittle on {file}: standard error"),
            error,
            estimate.standard_error.unwrap_or(f64::NAN),
            0.1,
        );
    }
    for method in [Method::Wavelet, Method::Whittle] {
        for truth in hurst_table::HURSTS.into_iter().filter(|&truth| !bench.quick || truth == 0.8).collect::<Vec<_>>() {
            let performance = hurst_table::measure(method, truth)?;
            bench.within(&format!("{method} on fGn, H = {truth}: bias"), 0.0, performance.bias, 0.01);
            bench.within(
                &format!("{method} on fGn, H = {truth}: coverage"),
                0.945,
                performance.coverage.unwrap_or(f64::NAN),
                0.045 + 1e-12,
            );
        }
    }
    Ok(())
}

fn fits_of_other_tools(bench: &mut Bench) -> Result<()> {
    let Some(trace) = bench.trace("the fits that other tools have", BELLCORE)? else { return Ok(()) };
    let (gaps, mean_gap): (Vec<f64>, _) = (trace.gaps().collect(), trace.rate().recip());
    let moment = |order: i32| gaps.iter().map(|gap| gap.powi(order)).sum::<f64>() / gaps.len() as f64;
    for fit in [PhaseType::fit(&trace)?, Map2::fit(&trace)?] {
        let (family, exact) = (fit.model().family(), fit.model().to_continuous()?.gap_statistics(1));
        for (order, value) in (1..).zip(exact.moments) {
            bench.relative(&format!("{family} on Bellcore: gap moment {order}"), moment(order), value, 1e-6);
        }
        if family == "map2-moments" {
            let products = gaps.windows(2).map(|pair| (pair[0] - mean_gap) * (pair[1] - mean_gap)).sum::<f64>();
            let correlation = products / gaps.len() as f64 / variance(&gaps);
            bench.relative(
                &format!("{family} on Bellcore: correlation at lag 1"),
                correlation,
                exact.correlations[0],
                1e-6,
            );
        }
    }
    if !bench.quick {
        let fit = ErlangEm::hidden_markov(8).fit(&trace)?;
        // The general EM works out the likelihood anew, from the matrices alone.
        let anew = Em::from_start(fit.model().to_continuous()?).iterations(0).fit(&trace)?.history()[0];
        bench.at_least(
            "erlang-hmm on Bellcore, 8 phases: log-likelihood, against mapfit's",
            MAPFIT_LOG_LIKELIHOOD,
            anew,
        );
        bench.relative(
            "erlang-hmm on Bellcore: its own log-likelihood",
            anew,
            fit.log_likelihood().unwrap_or(0.0),
            1e-9,
        );
    }
    Ok(())
}

fn queue_errors(bench: &mut Bench) -> Result<()> {
    for case in accuracy::cases().into_iter().filter(|case| case.loss.is_some() || case.capacity.is_some()) {
        let name = |what: &str| format!("automatic fit, {}: {what}", case.name);
        let Some(traffic) = bench.needs(&name("errors"), case.file, case.traffic(bench.data, 1)?) else { continue };
        let (rate, outcome) = (traffic.rate(), case.run(traffic, 1)?);
        if let Some([typical, worst]) = case.capacity {
            bench.at_most(&name("typical capacity error"), typical, outcome.capacity.typical);
            bench.at_most(&name("worst capacity error"), worst, outcome.capacity.worst);
        }
        let error = &outcome.standard;
        if let Some(limit) = case.loss {
            bench.at_most(&name("typical loss error"), limit, error.by_count.loss_typical);
        }
        if let Some(limit) = case.wait {
            bench.at_most(&name("typical wait error"), limit, error.by_count.wait_typical);
        }
        if let Some((limit, by_size)) = case.by_size.zip(error.by_size.as_ref()) {
            bench.at_most(&name("typical errors by size"), limit, by_size.loss_typical.max(by_size.wait_typical));
        }
        let file = outcome.model.to_json();
        bench.at_most(&name("bytes of the model's file"), 256_000.0, file.len() as f64);
        // The fit holds the rate by a formula, so samples of the saved model judge it, within four standard errors.
        let saved = Model::from_json(&file)?;
        let gap = |seed: u64| Ok(saved.sample(1_000_000, Seed::new(seed))?.rate().recip());
        let gaps: Vec<f64> = (0..SAMPLES).into_par_iter().map(gap).collect::<Result<_>>()?;
        let leeway = 0.01 / rate + 4.0 * (variance(&gaps) / (SAMPLES - 1) as f64).sqrt();
        bench.within(&name("mean gap of samples, over the trace's"), 1.0, mean(&gaps) * rate, leeway * rate);
    }
    Ok(())
}
