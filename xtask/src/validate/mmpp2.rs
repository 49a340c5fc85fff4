//! Superposed interrupted Poisson sources on a link of 1.5 Mbit/s, against both MMPP(2) fits.

use mmpp_fit::{GapLaw, Mmpp2};
use queuesim::{Outcome, Queue};
use traces::sources::Source;
use traffic_core::{Process, Seed};
use traffic_planner::render::axis::{Axis, Unit};
use traffic_planner::render::chart::{Chart, Pen, Series};

use super::check::{Bench, factor, largest};
use crate::Result;
use crate::data::BELLCORE;

const CELL_TIME: f64 = 53.0 * 8.0 / 1.5e6;
const BUFFERS: [u64; 5] = [50, 100, 200, 400, 800];

pub fn run(bench: &mut Bench) -> Result<()> {
    let law = GapLaw::of([50.0, 5.0], [0.7, 0.3]);
    bench.within("(4): u1 for rates 50, 5 and switching 0.7, 0.3", 5.29537, law.u1, 5e-6);
    bench.within("(4): u2", 50.70463, law.u2, 5e-6);
    bench.within("(4): q", 0.203001, law.q, 5e-7).differs("the numerator of q is misprinted; it is λ₂²r₁ + λ₁²r₂");
    bench.within("(6): sigma", 0.931099, law.sigma, 5e-7);
    let ([_, slow], [leaving, _]) = law.rates();
    bench.within("(7) undoes (4) and (6): lambda2", 5.0, slow, 1e-9);
    bench.within("(7) undoes (4) and (6): r1", 0.7, leaving, 1e-9);

    let (voice, bursty) =
        (Source::interrupted_poisson(1.0 / 0.012, 0.35, 0.65)?, Source::interrupted_poisson(1.0 / 0.0012, 0.35, 5.8)?);
    scenario(bench, 1, &Source::superposition(vec![(voice.clone(), 120)])?, 0.989)?;
    if !bench.quick {
        scenario(bench, 2, &Source::superposition(vec![(voice, 80), (bursty, 10)])?, 0.794)?;
    }
    if let Some(trace) = bench.trace("(10) on Bellcore", BELLCORE)? {
        let (own, fitted) = (
            trace.gap_statistics(0).ok_or("no gaps")?,
            Mmpp2::by_moments().fit(&trace)?.model().to_continuous()?.gap_statistics(0),
        );
        (0..3).for_each(|order| {
            _ = bench.relative(
                &format!("(10) on Bellcore: gap moment {}", order + 1),
                own.moments[order],
                fitted.moments[order],
                1e-6,
            )
        });
    }
    Ok(())
}

fn scenario(bench: &mut Bench, number: u32, source: &Source, load: f64) -> Result<()> {
    bench.within(&format!("scenario {number}: load"), load, source.rate() * CELL_TIME, 5e-4);
    let trace = source.sample(20_000_000, Seed::new(number.into()))?;
    let queue = |buffer: &u64| Queue::service_time(CELL_TIME).buffer(*buffer);
    let original = BUFFERS.iter().map(|buffer| queue(buffer).replay(&trace)).collect::<queuesim::Result<Vec<_>>>()?;
    let solve = |method: Mmpp2| {
        let model = method.fit(&trace)?.into_model();
        BUFFERS.iter().map(|buffer| Ok(queue(buffer).solve(&model)?)).collect::<Result<Vec<_>>>()
    };
    let (by_cdf, by_moments) = (solve(Mmpp2::by_distribution())?, solve(Mmpp2::by_moments())?);
    for (method, fitted) in [("CDF", &by_cdf), ("moments", &by_moments)] {
        let worst = |error: &dyn Fn(&Outcome, &Outcome) -> f64| {
            largest(original.iter().zip(fitted).map(|(own, fitted)| error(own, fitted)))
        };
        let name = |what: &str| format!("scenario {number}, {method}: {what}");
        if number == 1 {
            bench.at_most(
                &name("largest relative error of the wait"),
                0.2,
                worst(&|own, fitted| (fitted.mean_wait / own.mean_wait - 1.0).abs()),
            );
            bench.at_most(&name("largest factor in loss"), 1.5, worst(&|own, fitted| factor(own.loss, fitted.loss)));
        } else {
            let last = BUFFERS.len() - 1;
            bench.at_most(&name("model's loss over the original's, 800 places"), 1.0, fitted[last].loss / original[last].loss).differs(
                "the paper finds both fits on the safe side. But loss here comes from the rare times when several fast sources are on, \
                 and two states that match the gaps have a higher rate of only about the link's, so they lose far less",
            );
        }
    }
    if number == 2 {
        let peak = Mmpp2::by_moments().fit(&trace)?.model().parameters()["lambda1"].as_f64().unwrap_or(f64::NAN);
        bench.at_most("scenario 2, moments: load in the busier state", 1.05, peak * CELL_TIME);
    }
    let curves = [
        ("original", Pen::Trace, &original[..]),
        ("CDF method", Pen::Model(0), &by_cdf[..]),
        ("moments method", Pen::Model(1), &by_moments[..]),
    ];
    bench.charts.extend(queue_charts(&format!("Figure {}: scenario {number}", number + 1), &BUFFERS, &curves));
    Ok(())
}

/// Loss and wait against the buffer.
pub fn queue_charts(title: &str, buffers: &[u64], curves: &[(&str, Pen, &[Outcome])]) -> [Chart; 2] {
    let chart = |measure: &str, unit: Unit, value: fn(&Outcome) -> f64| {
        let series = curves.iter().map(|(name, pen, outcomes)| {
            Series::line(
                name,
                *pen,
                buffers.iter().zip(*outcomes).map(|(&buffer, outcome)| (buffer as f64, value(outcome))),
            )
        });
        Chart::new(
            &format!("{title}, {measure}"),
            "",
            Axis::log("buffer (places)", Unit::Number),
            Axis::log(measure, unit),
            series.collect(),
        )
    };
    [chart("loss", Unit::Share, |outcome| outcome.loss), chart("mean wait", Unit::Seconds, |outcome| outcome.mean_wait)]
}
