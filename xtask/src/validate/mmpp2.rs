//! Superposed interrupted Poisson sources on a link of 1.5 Mbit/s, against both MMPP(2) fits.

use mmpp_fit::{GapLaw, Mmpp2};
use queuesim::{Outcome, Queue};
use traces::sources::Source;
use traffic_core::numerics::{block_means, log_spaced};
use traffic_core::{Continuous, Model, Procedure, Process, Seed, Trace};
use traffic_planner::render::axis::{Axis, Unit};
use traffic_planner::render::chart::{Chart, Pen, Series};

use super::check::{Bench, Cause, Misses, factor, largest};
use super::figures::queue_charts;
use crate::Result;
use crate::data::BELLCORE;

const CELL_TIME: f64 = 53.0 * 8.0 / 1.5e6;
const BUFFERS: [u64; 5] = [50, 100, 200, 400, 800];
/// The load of scenario 2 while two of its fast sources are on, which is a tenth of the time.
const TWO_FAST_SOURCES: f64 = (80.0 * 0.35 / 0.012 + 2.0 / 0.0012) * CELL_TIME;

const MISSES: Misses = &[
    ("printed: scenario 2, moments: decades", 14.0..=21.0),
    ("printed: scenario 2, moments: the original's", 4.5..=6.5),
    ("printed: scenario 2, CDF: decades", 2.5..=4.0),
    ("printed: scenario 2, CDF: the original's", 1.3..=1.7),
    ("improved: scenario 2, CDF: decades", 2.2..=3.7),
    ("improved: scenario 2, CDF: the original's", 1.2..=1.6),
];
const TOO_CALM: Cause = Cause::Method(
    "the paper finds both fits on the safe side. But loss comes from the times when several fast \
    sources are on, and two states that match the gaps never run that fast, whatever their correlation. The \
    sources and the link are the paper's own",
);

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
    let solve =
        |model: &Model| BUFFERS.iter().map(|buffer| queue(buffer).solve(model)).collect::<queuesim::Result<Vec<_>>>();
    let poisson = solve(&Continuous::poisson(trace.rate())?.into())?;
    let mut curves = vec![("original", Pen::Trace, original.clone())];
    for (index, (method, settings, procedure)) in [
        ("moments", Mmpp2::by_moments(), Procedure::Printed),
        ("CDF", Mmpp2::by_distribution(), Procedure::Printed),
        ("CDF, ours", Mmpp2::by_distribution(), Procedure::Improved),
    ]
    .into_iter()
    .enumerate()
    {
        bench.procedure = Some(procedure);
        let model = settings.procedure(procedure).fit(&trace)?.into_model();
        let fitted = solve(&model)?;
        // The fit's error, and that of its control.
        let worst = |error: &dyn Fn(&Outcome, &Outcome) -> f64| {
            [&fitted, &poisson].map(|other| largest(original.iter().zip(other).map(|(own, other)| error(own, other))))
        };
        let name = |what: &str| format!("scenario {number}, {}: {what}", method.trim_end_matches(", ours"));
        let mut at_most = |what: &str, bound: f64, [error, control]: [f64; 2]| {
            bench.at_most(&name(what), bound, error).control(control).unless_among(MISSES, TOO_CALM);
        };
        let decades_short = worst(&|own, fitted| (own.loss / fitted.loss).log10());
        at_most("decades by which the model's loss is below the original's, at most", 0.0, decades_short);
        if number == 1 {
            let wait_error = worst(&|own, fitted| (fitted.mean_wait / own.mean_wait - 1.0).abs());
            at_most("largest relative error of the wait", 0.2, wait_error);
            at_most("largest factor in loss", 1.5, worst(&|own, fitted| factor(own.loss, fitted.loss)));
            if index == 1 {
                bench.charts.extend(figure_1(&trace, &model)?);
            }
        } else {
            at_most(
                "the original's wait over the model's, at most",
                1.0,
                worst(&|own, fitted| own.mean_wait / fitted.mean_wait),
            );
            // No σ makes a state faster than u₂, so the miss is not in our fit of the correlations. The control is a
            // chain that does have such a state.
            let fastest = GapLaw::of_model(&model).ok_or("the fit has no parameters")?.u2 * CELL_TIME;
            let control = GapLaw::of([TWO_FAST_SOURCES / CELL_TIME, trace.rate() / 2.0], [1.0, 1.0]).u2 * CELL_TIME;
            bench
                .at_most(&name("the most load that any σ gives a state"), TWO_FAST_SOURCES, fastest)
                .control(control)
                .as_evidence();
        }
        curves.push((method, Pen::Model(index), fitted));
    }
    bench.procedure = None;
    let curves: Vec<_> = curves.iter().map(|(name, pen, outcomes)| (*name, *pen, &outcomes[..])).collect();
    bench.charts.extend(queue_charts(&format!("Figure {}: scenario {number}", number + 1), &BUFFERS, &curves));
    Ok(())
}

/// The gaps' distribution and autocorrelation.
fn figure_1(trace: &Trace, model: &Model) -> Result<[Chart; 2]> {
    const LAGS: usize = 2000;
    const GAPS: usize = 2_000_000;
    let (mut tails, mut correlations) = (Vec::new(), Vec::new());
    let samples =
        [("original", Pen::Trace, trace.slice(0..GAPS)?), ("CDF", Pen::Model(1), model.sample(GAPS, Seed::new(3))?)];
    for (name, pen, sample) in samples {
        let mut gaps: Vec<f64> = sample.gaps().collect();
        gaps.sort_by(|a, b| b.total_cmp(a));
        let ranks = log_spaced(10, gaps.len() - 1, 60).into_iter();
        tails.push(Series::line(name, pen, ranks.map(|rank| (gaps[rank], rank as f64 / gaps.len() as f64))));
        let own = sample.gap_statistics(LAGS).ok_or("no gaps")?.correlations;
        let means = block_means(&own, 50).into_iter().zip(0..);
        correlations.push(Series::line(name, pen, means.map(|(mean, block)| (50.0 * f64::from(block) + 25.0, mean))));
    }
    let (gap, lag) = (Axis::linear("gap", Unit::Seconds), Axis::linear("lag", Unit::Number));
    Ok([
        Chart::new("Figure 1: the gaps of scenario 1", "", gap, Axis::log("share above", Unit::Share), tails),
        Chart::new("Figure 1: their autocorrelation", "", lag, Axis::linear("correlation", Unit::Number), correlations),
    ])
}
