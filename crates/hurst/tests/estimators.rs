//! Estimates on series whose H is known. `cargo xtask hurst-table` measures bias and coverage on exact fGn.

use hurst::{Error, Method, Wavelet, analyse, estimate};
use rand::RngExt;
use rand_distr::StandardNormal;
use traffic_core::Seed;

fn white_noise(length: usize, seed: u64) -> Vec<f64> {
    let mut generator = Seed::new(seed).generator();
    (0..length).map(|_| generator.sample(StandardNormal)).collect()
}

/// Exact fGn by Hosking's recursion: a method that shares nothing with the estimators.
fn fgn(h: f64, length: usize, seed: u64) -> Vec<f64> {
    let at = |k: f64| k.abs().powf(2.0 * h);
    let correlations: Vec<f64> =
        (0..=length).map(|k| k as f64).map(|k| 0.5 * (at(k + 1.0) - 2.0 * at(k) + at(k - 1.0))).collect();
    let (mut weights, mut variance, mut series) = (Vec::<f64>::new(), 1.0f64, Vec::new());
    for (step, noise) in white_noise(length, seed).into_iter().enumerate() {
        series.push(
            weights.iter().zip(series.iter().rev()).map(|(weight, past)| weight * past).sum::<f64>()
                + variance.sqrt() * noise,
        );
        let partial = (correlations[step + 1]
            - weights.iter().zip(correlations[1..=step].iter().rev()).map(|(w, r)| w * r).sum::<f64>())
            / variance;
        weights = weights
            .iter()
            .zip(weights.iter().rev())
            .map(|(own, mirrored)| own - partial * mirrored)
            .chain([partial])
            .collect();
        variance *= 1.0 - partial * partial;
    }
    series
}

#[test]
fn every_estimator_finds_h_of_fgn() {
    for h in [0.5, 0.75] {
        let samples: Vec<Vec<f64>> = (0..12).map(|seed| fgn(h, 8192, seed)).collect();
        for method in Method::ALL {
            let mean = samples.iter().map(|series| estimate(series, method).unwrap().h).sum::<f64>() / 12.0;
            // R/S is known to read low on persistent series.
            assert!(
                (mean - h).abs() < if method == Method::RescaledRange { 0.07 } else { 0.03 },
                "{method} gives {mean} for {h}"
            );
        }
    }
}

/// With true coverage of 95%, fewer than 176 of 200 happens less than once in 10,000 runs.
#[test]
fn intervals_on_white_noise_cover_one_half() {
    for method in [Method::Wavelet, Method::Whittle, Method::LocalWhittle, Method::Periodogram] {
        let covers = |seed: &u64| {
            estimate(&white_noise(4096, *seed), method)
                .unwrap()
                .interval()
                .is_some_and(|[low, high]| low < 0.5 && 0.5 < high)
        };
        assert!((0..200).filter(covers).count() >= 176, "{method}");
    }
}

#[test]
fn plain_rescaled_range_reads_high_on_white_noise_and_the_corrected_one_does_not() {
    let mean = |method| (0..30).map(|seed| estimate(&white_noise(2048, seed), method).unwrap().h).sum::<f64>() / 30.0;
    assert!(mean(Method::PlainRescaledRange) > 0.54 && (mean(Method::RescaledRange) - 0.5).abs() < 0.015);
}

#[test]
fn trends_shifts_and_daily_cycles_are_named() {
    let warnings = |shape: &dyn Fn(f64) -> f64| {
        let series: Vec<f64> = white_noise(7200, 1)
            .iter()
            .zip(0..)
            .map(|(noise, index)| noise + shape(f64::from(index) / 7200.0))
            .collect();
        analyse(&series, &Method::ALL, Some(60.0)).unwrap().warnings.join("\n")
    };
    assert!(warnings(&|time| 1.5 * time).contains("trend") && warnings(&|time| 500.0 * time).contains("trend"));
    assert!(warnings(&|time| f64::from(time > 0.3)).contains("level shift"));
    assert!(warnings(&|time| (5.0 * std::f64::consts::TAU * time).sin()).contains("daily cycle"));
    assert_eq!(warnings(&|_| 0.0), "");
    let alarms =
        (0..20).filter(|&seed| !analyse(&fgn(0.8, 4096, seed), &Method::ALL, None).unwrap().warnings.is_empty());
    assert!(alarms.count() <= 3);
}

#[test]
fn a_random_walk_is_not_clamped() {
    let walk: Vec<f64> =
        white_noise(8192, 1).iter().scan(0.0, |sum, step| Some(*sum + step).inspect(|next| *sum = *next)).collect();
    let analysis = analyse(&walk, &[Method::Wavelet, Method::Whittle], None).unwrap();
    assert!(
        analysis.estimates.iter().all(|estimate| estimate.h > 1.2)
            && analysis.warnings.iter().any(|warning| warning.contains("above 1"))
    );
}

#[test]
fn the_wavelet_ignores_polynomials_below_its_vanishing_moments_and_takes_given_octaves() {
    let noise = white_noise(8192, 2);
    let bent: Vec<f64> = noise.iter().zip(0..).map(|(noise, index)| noise + 1e-5 * f64::from(index).powi(2)).collect();
    let h = |series: &[f64], moments| Wavelet::new().moments(moments).octaves(2, 8).estimate(series).unwrap();
    assert!((h(&bent, 3).h - h(&noise, 3).h).abs() < 1e-6 && h(&bent, 1).h > 0.7);
    assert_eq!(h(&noise, 3).range, [2.0, 8.0]);
}

#[test]
fn unusable_series_say_why() {
    let mut holed = white_noise(500, 3);
    holed[41] = f64::NAN;
    for method in Method::ALL {
        assert_eq!(estimate(&[3.0; 500], method), Err(Error::Constant));
        assert_eq!(estimate(&holed[..20], method), Err(Error::TooShort(20)));
        assert_eq!(estimate(&holed, method), Err(Error::NotFinite(41)));
        let mut spike = vec![0.0; 128];
        spike[127] = 1e300;
        assert!(estimate(&spike, method).map_or(true, |estimate| estimate.h.is_finite()));
    }
}
