//! The one place where errors become messages and exit codes.

use std::io::{ErrorKind, Write};

use traffic_planner::format::printable;
use traffic_planner::traffic_core::SizeUnit;
use traffic_planner::{Error, queuesim, traces, traffic_core};

pub const MAKE_A_MODEL: &str = "make one with: traffic fit TRACE -o model.json";
const FIT_CONTINUOUS: &str = "fit one with: traffic fit TRACE --continuous -o model.json";

/// An error in the words of the command line, with its exit status.
#[derive(Debug)]
pub struct Failure {
    message: String,
    help: Option<String>,
    status: u8,
    /// If the system could not read a file.
    read_failure: Option<ErrorKind>,
}

/// The outcome of a command, or of a part of one.
pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    /// Bad input, or an impossible request.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, status: 1, read_failure: None }
    }

    /// Options that do not go together.
    pub fn usage(message: impl Into<String>) -> Self {
        Self { status: 2, ..Self::new(message) }
    }

    /// Adds what to do about it.
    #[must_use]
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Names the file that is at fault.
    #[must_use]
    pub fn in_file(self, name: &str) -> Self {
        Self { message: format!("{name}: {}", self.message), ..self }
    }

    /// Whoever closed the pipe has all that they want.
    fn closed_pipe() -> Self {
        Self { status: 0, ..Self::new("") }
    }

    /// What the system said, if it could not read a file.
    pub fn read_failure(&self) -> Option<ErrorKind> {
        self.read_failure
    }

    /// The problem, and the remedy if there is one.
    pub fn words(&self) -> (&str, Option<&str>) {
        (&self.message, self.help.as_deref())
    }

    /// Prints it, and returns the exit status.
    pub fn report(self) -> u8 {
        if self.status != 0 {
            let help = self.help.map_or_else(String::new, |help| format!("\n  help: {}", printable(&help)));
            // With standard error gone there is nobody left to tell.
            let _ = writeln!(std::io::stderr(), "error: {}{help}", printable(&self.message));
        }
        self.status
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        if error.kind() == ErrorKind::BrokenPipe {
            Self::closed_pipe()
        } else {
            Self::new(format!("cannot write: {error}"))
        }
    }
}

/// Where the remedy is a flag or a command, it replaces the planner's.
impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let plain = Self { help: error.help(), ..Self::new(error.problem()) };
        match error {
            Error::InFile(name, error) => Self::from(*error).in_file(&name),
            Error::Read(error) if error.write_failure() == Some(ErrorKind::BrokenPipe) => Self::closed_pipe(),
            Error::Read(error) => Self { read_failure: error.read_failure(), ..plain },
            Error::IsModel => plain.with_help("traffic generate makes a trace from it"),
            Error::NeedsArrivals(_) => Self { message: format!("--model {}", plain.message), ..plain },
            Error::DoesNotApply(setting, family) => Self {
                help: plain.help,
                ..Self::usage(format!("--{} does not apply to --model {family}", setting.name()))
            },
            Error::StartIsNotSlotted => Self::new("dmmpp goes on from a slotted model, and --init is not one")
                .with_help("use --model map, mmpp or bmap"),
            Error::StatesDiffer(states, own) => {
                Self::new(format!("--states is {states}, but --init has {own}")).with_help("leave out --states")
            }
            Error::NoTarget => Self::usage(plain.message).with_help("give --loss, --wait or --wait-p99"),
            Error::NoSpeed => Self::usage(plain.message).with_help("give --service-time, --link-rate or --utilization, or name the durations with --duration-column"),
            Error::LognormalNeedsVariation => Self::usage("--service lognormal and --service-cv go together").with_help("give both, such as --service lognormal --service-cv 1.5"),
            Error::OtherUnit(SizeUnit::Tokens) => plain.with_help("give it such as 9000tokens/s, or pass --size-unit bytes"),
            Error::OtherUnit(_) => plain.with_help("give it such as 100Mbps, or pass --size-unit tokens"),
            Error::LostRate(..) => plain.with_help("use --model auto or regimes, which hold the rate; pass --ties spread if many arrivals tie; or give longer or steadier traffic"),
            Error::Queue(queuesim::Error::Unsettled(_)) => plain.with_help("raise --budget, loosen the target, or use a model that is solved exactly (fit --continuous)"),
            Error::CountingNeedsModel => {
                plain.with_help("leave out the one to be sized, add --find growth, or fit a model with: traffic fit TRACE -o model.json")
            }
            Error::CopiesNeedModel => {
                Self::new("a trace has no independent copies, so --sources needs a model").with_help(format!("use --growth, or {MAKE_A_MODEL}"))
            }
            Error::TraceIsNotSolvable => plain.with_help(FIT_CONTINUOUS),
            Error::SourceIsNotSolvable => plain.with_help(format!("keep any --growth whole; or {FIT_CONTINUOUS}")),
            _ => plain,
        }
    }
}

impl From<traces::Error> for Failure {
    fn from(error: traces::Error) -> Self {
        Error::from(error).into()
    }
}

impl From<traffic_core::Error> for Failure {
    fn from(error: traffic_core::Error) -> Self {
        Error::from(error).into()
    }
}
