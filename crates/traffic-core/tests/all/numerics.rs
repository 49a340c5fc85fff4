//! The shared numerics against brute force.

use rand::RngExt;
use traffic_core::numerics::dense::{Complex, Schur, complex_product, non_negative_least_squares};
use traffic_core::numerics::smoother::Smoother;
use traffic_core::numerics::{cluster, dot, markov, mean, normalise, spectrum};
use traffic_core::{Matrix, Seed};

fn random(order: usize, seed: u64) -> Matrix {
    let mut generator = Seed::new(seed).generator();
    Matrix::from_fn(order, |_, _| generator.random())
}

#[test]
fn fundamental_matrix_inverts_the_rates() {
    let (mut rates, exits) = (random(7, 1), random(7, 2).row(0).to_vec());
    let inverse = markov::fundamental(&rates, &exits);
    rates.balance(&exits);
    assert!(rates.times(&inverse).plus(1.0, &Matrix::identity(7)).largest() < 1e-13);
}

#[test]
fn schur_form_reproduces_its_matrix() {
    let cycle = Matrix::from_fn(6, |row, column| f64::from((row + 1) % 6 == column));
    for matrix in [random(1, 3), random(12, 4), cycle, Matrix::zeros(3)] {
        let (n, schur) = (matrix.order(), Schur::of(&matrix).unwrap());
        let lifted: Vec<Complex> = matrix.entries().iter().map(|&entry| entry.into()).collect();
        let (left, right) =
            (complex_product(&lifted, &schur.unitary, n), complex_product(&schur.unitary, &schur.triangle, n));
        assert!(left.iter().zip(right).all(|(a, b)| (a - b).norm() < 1e-12));
    }
}

#[test]
fn clustering_finds_the_best_of_all_cuts() {
    for seed in 0..30 {
        let mut points: Vec<(f64, f64)> = random(12, seed).rows().map(|row| (row[0], row[1])).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let cost = |group: &[(f64, f64)]| {
            let centre = group.iter().map(|point| point.0 * point.1).sum::<f64>()
                / group.iter().map(|point| point.1).sum::<f64>();
            group.iter().map(|point| point.1 * (point.0 - centre).powi(2)).sum::<f64>()
        };
        let cuts = (1..11).flat_map(|a| (a + 1..12).map(move |b| (a, b)));
        let best = cuts
            .map(|(a, b)| cost(&points[..a]) + cost(&points[a..b]) + cost(&points[b..]))
            .fold(f64::INFINITY, f64::min);
        assert!(
            (cluster::split(&points, 3).into_iter().map(|range| cost(&points[range])).sum::<f64>() - best).abs()
                < 1e-12
        );
    }
}

#[test]
fn non_negative_least_squares_meets_the_optimality_conditions() {
    for seed in 0..30 {
        let rows = random(10, seed).plus(-0.7, &random(10, seed + 100)).to_rows();
        let (columns, target) = (&rows[..6], &rows[9]);
        let solution = non_negative_least_squares(columns, target);
        let residual: Vec<f64> = (0..10)
            .map(|row| target[row] - (0..6).map(|column| columns[column][row] * solution[column]).sum::<f64>())
            .collect();
        for (column, value) in columns.iter().zip(solution) {
            assert!(value >= 0.0 && dot(column, &residual) < 1e-8 && (value * dot(column, &residual)).abs() < 1e-8);
        }
    }
}

#[test]
fn blockwise_autocovariance_matches_the_direct_sum() {
    let series = random(400, 5).entries().to_vec();
    let centred: Vec<f64> = series.iter().map(|value| value - 0.5).collect();
    let centre = mean(&centred);
    let centred: Vec<f64> = centred.iter().map(|value| value - centre).collect();
    for (lag, covariance) in spectrum::autocovariance(&series, 50).into_iter().enumerate() {
        assert!((covariance - dot(&centred, &centred[lag..]) / series.len() as f64).abs() < 1e-13);
    }
}

/// A chain that forgets at once is served by run-ups; one that hardly does needs the exact checkpoints.
#[test]
fn smoother_matches_a_plain_pass_however_slowly_the_chain_forgets() {
    for (states, mixing) in [(3, 1.0), (5, 1e-7), (12, 1.0), (40, 1e-7)] {
        let emissions = random(states, 7);
        let matrix = |symbol: usize| {
            let noise = random(states, symbol as u64);
            let mut moves = Matrix::identity(states).plus(mixing, &noise);
            moves.normalise_rows();
            Matrix::from_fn(states, |from, to| (0.5 + 0.002 * emissions[(symbol, from)]) * moves[(from, to)])
        };
        let table: Vec<Matrix> = (0..3).map(matrix).collect();
        let mut generator = Seed::new(8).generator();
        let symbols: Vec<u16> = (0..70_001).map(|_| generator.random_range(0..3)).collect();
        let mut vector = vec![1.0 / states as f64; states];
        let mut smoother = Smoother::new(symbols.clone(), 3, states, true);
        table.iter().enumerate().for_each(|(index, matrix)| smoother.table_mut().set(index, matrix));
        let pass = smoother.pass(&vector).unwrap();
        let mut expected = 0.0;
        for &symbol in &symbols {
            vector = table[usize::from(symbol)].after_row(&vector);
            expected += normalise(&mut vector).ln();
        }
        assert!((pass.log_likelihood / expected - 1.0).abs() < 1e-11);
        // The likelihood is of degree k in a matrix that occurs k times.
        let uses = dot(smoother.results().2.get(1).entries(), table[1].entries());
        assert!((uses / symbols.iter().filter(|&&symbol| symbol == 1).count() as f64 - 1.0).abs() < 1e-10);
    }
}

/// Each tail is within five standard errors, so a correct build fails once in 100,000 seeds.
#[test]
fn the_ziggurat_has_an_exponential_tail_everywhere() {
    let mut generator = Seed::new(9).generator();
    let draws: Vec<f64> =
        (0..8_000_000).map(|_| traffic_core::numerics::exponential::EXPONENTIAL.draw(&mut generator)).collect();
    for x in [0.001f64, 0.03, 0.1, 0.5, 1.0, 2.0, 5.0, 7.5, 8.0, 11.0] {
        let (expected, seen) = ((-x).exp(), draws.iter().filter(|&&draw| draw > x).count() as f64 / 8e6);
        assert!((seen - expected).abs() < 5.0 * (expected * (1.0 - expected) / 8e6).sqrt(), "beyond {x}");
    }
}
