//! Bytes to traces and back: captures, tables, logs, a binary cache and exports. Also synthetic [`sources`].
//!
//! [`read`] opens any supported file by its content. A [`Reader`] adds options, and says how it read the file.
//!
//! ```
//! use traces::{Input, Reader};
//!
//! let table = "No.;Time;Length\n1;0,000;60\n2;0,250;1500\n3;1,000;60\n";
//! let reading = Reader::new().read(&[Input::bytes("uplink.csv", table)])?;
//! let trace = reading.into_trace()?;
//! assert_eq!(trace.times_nanos(), [0, 250_000_000, 1_000_000_000]);
//! assert_eq!(trace.total_size(), Some(1620));
//! # Ok::<(), traces::Error>(())
//! ```

mod arrival;
mod bursts;
mod cache;
mod capture;
mod classes;
mod clock;
mod collect;
mod counted;
mod each;
mod error;
mod evidence;
mod export;
mod files;
mod growth;
mod held;
mod input;
mod intervals;
mod listen;
mod moment;
mod options;
mod outliers;
mod overhead;
mod read;
mod reader;
mod reading;
mod rows;
pub mod sources;
mod stream;
mod text;
mod traffic;
mod unpack;
mod window;
mod write;
mod zoning;

pub use arrival::{Arrival, Columns};
#[doc(hidden)]
pub use bursts::BurstSample;
pub use capture::{Address, Direction, Dscp, Filter};
#[doc(hidden)]
pub use each::{Member, Members};
pub use error::{Error, Result};
pub use evidence::{Basis, Evidence, Field};
#[doc(hidden)]
pub use export::export_with_doubts;
pub use export::{MatrixFormat, export};
pub use input::Input;
pub use moment::Moment;
pub use options::{DateOrder, DecimalMark, Ties, TimeUnit, Values};
pub use overhead::Overhead;
pub use reader::Reader;
pub use reading::{OneWay, Reading};
pub use stream::{Stream, Survey};
pub use text::date::format_stamp;
pub use traffic::Traffic;
pub use write::{Format, Writer, write_counts};
#[doc(hidden)]
pub use {capture::Talker, classes::Strand, listen::Heard, listen::Listener, listen::Packet};

/// Reads the arrivals in a file, with no options. Use a [`Reader`] to see warnings.
pub fn read(path: impl AsRef<std::path::Path>) -> Result<traffic_core::Trace> {
    Reader::new().read(&[Input::path(path)])?.into_trace()
}
#[doc(hidden)]
pub use zoning::Zoning;
