use traffic_core::numerics::Line;
use traffic_core::{Message, message};

/// The fewest points from which H is estimated.
pub const SHORTEST: usize = 128;

/// Why there is no estimate.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The series has this many points.
    TooShort(usize),
    /// All values are equal.
    Constant,
    /// The value at this index is NaN or infinite.
    NotFinite(usize),
    /// The series does not vary at the scales that this method uses.
    Degenerate(Method),
    /// A setting is out of range.
    Setting(String),
}

impl Error {
    /// Its code, its facts and its words.
    pub fn message(&self) -> Message {
        match self {
            Self::TooShort(points) => message!(
                "series_too_short",
                "the series is too short: it has {points} points and H needs {needed}",
                points,
                needed = SHORTEST
            )
            .with_remedy("give more data or a shorter bin"),
            Self::Constant => message!("constant_series", "the series is constant, so it has no H"),
            Self::NotFinite(index) => {
                message!("not_finite", "value {number} of the series is not finite", number = index + 1)
                    .with_remedy("remove or replace it")
            }
            Self::Degenerate(method) => message!(
                "no_variation",
                "the series has no random variation at the scales that the {method} estimator uses, so it has no H",
                method = method.to_string()
            ),
            Self::Setting(reason) => message!("invalid_value", "{reason}", reason),
        }
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.message().fmt(out)
    }
}

impl std::error::Error for Error {}

/// The result of this crate's fallible functions.
pub type Result<T> = std::result::Result<T, Error>;

/// An estimator. docs/hurst.md compares them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Veitch and Abry's regression on wavelet variances.
    Wavelet,
    /// Whittle's likelihood for fractional Gaussian noise.
    Whittle,
    /// Robinson's likelihood on the n^0.65 lowest frequencies.
    LocalWhittle,
    /// The variance of block means against the block length.
    VarianceTime,
    /// The rescaled range, with Anis and Lloyd's small-sample correction.
    RescaledRange,
    /// The rescaled range as the traffic papers use it. It reads high on white noise.
    PlainRescaledRange,
    /// Regression on the logarithm of the periodogram's lowest tenth.
    Periodogram,
    /// Detrended fluctuation analysis, of order 1.
    Dfa,
    /// Higuchi's curve length.
    Higuchi,
}

impl Method {
    /// The eight estimators; the plain rescaled range is a variant of one.
    pub const ALL: [Self; 8] = [
        Self::Wavelet,
        Self::Whittle,
        Self::LocalWhittle,
        Self::VarianceTime,
        Self::RescaledRange,
        Self::Periodogram,
        Self::Dfa,
        Self::Higuchi,
    ];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Wavelet => "wavelet",
            Self::Whittle => "whittle",
            Self::LocalWhittle => "local-whittle",
            Self::VarianceTime => "variance-time",
            Self::RescaledRange => "rs",
            Self::PlainRescaledRange => "rs-plain",
            Self::Periodogram => "periodogram",
            Self::Dfa => "dfa",
            Self::Higuchi => "higuchi",
        }
    }

    /// Whether the diagram's x is a frequency in cycles per point, not a scale in points.
    pub fn is_spectral(self) -> bool {
        matches!(self, Self::Whittle | Self::LocalWhittle | Self::Periodogram)
    }
}

impl std::fmt::Display for Method {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name())
    }
}

/// One point of a diagram. Both axes are logarithms to base 2.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// Of the scale or the frequency; for the wavelet estimator, the octave.
    pub x: f64,
    /// Of the method's statistic.
    pub y: f64,
    /// Half the width of y's 95% interval, where that is known.
    pub half_width: Option<f64>,
    /// The fitted curve here, if the point is in the fitted range.
    pub fitted: Option<f64>,
}

/// An estimate of H, with the evidence behind it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimator.
    pub method: Method,
    /// The estimate; 0.5 means no long-range dependence.
    pub h: f64,
    /// The standard error. The points of the time-domain diagrams are correlated, so those methods have none.
    pub standard_error: Option<f64>,
    /// The first and last x of the fitted range.
    pub range: [f64; 2],
    /// The chance of a fit this poor if the scaling held: below 0.01, distrust the range. Wavelet only.
    pub goodness_of_fit: Option<f64>,
    /// The diagram.
    pub diagram: Vec<Point>,
}

impl Estimate {
    /// The 95% interval.
    pub fn interval(&self) -> Option<[f64; 2]> {
        self.standard_error.map(|error| [self.h - Z_95 * error, self.h + Z_95 * error])
    }

    /// A least-squares line through all the points that are finite; `h` turns its slope into H.
    pub(crate) fn from_line(
        method: Method,
        points: impl Iterator<Item = (f64, f64)>,
        h: impl Fn(f64) -> f64,
    ) -> Result<Self> {
        let points: Vec<(f64, f64)> =
            points.map(|(x, y)| (x.log2(), y.log2())).filter(|point| point.1.is_finite()).collect();
        let [first, _, .., last] = points[..] else { return Err(Error::Degenerate(method)) };
        let line = Line::through(points.iter().copied());
        let diagram = points.iter().map(|&(x, y)| Point { x, y, half_width: None, fitted: Some(line.at(x)) }).collect();
        Ok(Self {
            method,
            h: h(line.slope),
            standard_error: None,
            range: [first.0, last.0],
            goodness_of_fit: None,
            diagram,
        })
    }
}

pub(crate) const Z_95: f64 = 1.959_963_984_540_054;

/// Checks that a series can have an H, and returns half its range.
pub(crate) fn check(series: &[f64]) -> Result<f64> {
    if let Some(index) = series.iter().position(|value| !value.is_finite()) {
        return Err(Error::NotFinite(index));
    } else if series.len() < SHORTEST {
        return Err(Error::TooShort(series.len()));
    }
    let (least, most) =
        series.iter().fold((series[0], series[0]), |(least, most), &value| (least.min(value), most.max(value)));
    Some(most / 2.0 - least / 2.0).filter(|half| *half > 0.0).ok_or(Error::Constant)
}
