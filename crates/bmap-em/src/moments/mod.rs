//! Small models that have given moments of the gaps exactly.

mod map2;
mod phase_type;
mod polynomial;

pub use map2::Map2;
pub use phase_type::PhaseType;
use traffic_core::stats::GapStatistics;
use traffic_core::{Error, Fitted, Model, Result, Trace, require};

/// Moments that are this close to a bound count as on it, since they have been through rounding.
const ROUNDING: f64 = 1e-9;

/// Moments in units of the mean.
#[derive(Debug, Clone, Copy)]
struct Shape {
    /// The squared coefficient of variation.
    scv: f64,
    third: f64,
}

impl Shape {
    /// Refuses moments that no law on the positive numbers with a density has.
    fn of([first, second, third]: [f64; 3]) -> Result<Self> {
        let shape = Self { scv: second / first / first - 1.0, third: third / first / first / first };
        require!(
            first > 0.0 && first.recip().is_normal() && shape.scv.is_finite() && shape.third.is_finite(),
            "the moments must be finite, and the mean above 0"
        );
        if shape.scv <= ROUNDING {
            return Err(broken("a phase-type law", "second moment", second, "above the squared mean,", first * first));
        } else if shape.third <= (1.0 + shape.scv).powi(2) {
            return Err(broken("a phase-type law", "third moment", third, "above m₂²/m₁ =", second * second / first));
        }
        Ok(shape)
    }
}

fn broken(model: &str, what: &str, value: f64, relation: &str, bound: f64) -> Error {
    let show =
        |value: f64| if (1e-3..1e5).contains(&value.abs()) { format!("{value:.5}") } else { format!("{value:.5e}") };
    Error::Unsuitable(format!(
        "the gaps' {what} is {}, and that of {model} must be {relation} {}; use erlang-hmm, map or regimes",
        show(value),
        show(bound)
    ))
}

fn statistics_of(trace: &Trace) -> Result<GapStatistics> {
    require!(trace.arrivals() >= 4, "three moments need at least 4 arrivals, not {}", trace.arrivals());
    trace.gap_statistics(1).ok_or_else(|| Error::Invalid("the trace spans no time".to_owned()))
}

fn fitted(model: Model, trace: &Trace) -> Result<Fitted> {
    Ok(Fitted::new(model.or_sizes(trace.size_summary())?, Vec::new(), None))
}
