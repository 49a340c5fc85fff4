//! What a format cannot keep, or its usual reader will not take.

use traffic_core::SizeUnit;

use super::{DEFAULT_SIZE, Format, pcap};
use crate::Columns;
use crate::rows::counted;

/// Rounding is worth a warning once it takes the gap away from this share of the arrivals.
const NOTABLY_MERGED: f64 = 0.01;
/// An MTU of 1,500 bytes, with Ethernet's header.
const LONGEST_USUAL_FRAME: u32 = 1514;
/// The default `MaxPacketSize` of ns-3's UdpTraceClient.
const NS3_PACKET_LIMIT: u32 = 1024;

/// A tally of the arrivals that were written.
#[derive(Debug, Default)]
pub(super) struct Losses {
    /// Those that came after the one before, and have its stamp in the file.
    pub merged: u64,
    pub resized: u64,
    above_mtu: u64,
    largest: u32,
}

impl Losses {
    #[inline]
    pub fn note_size(&mut self, size: u32) {
        self.above_mtu += u64::from(size > LONGEST_USUAL_FRAME);
        self.largest = self.largest.max(size);
    }

    pub fn warnings(&self, format: Format, columns: Columns, arrivals: u64) -> Vec<String> {
        let mut warnings = lost_columns(format, columns);
        let share = self.merged as f64 / arrivals as f64;
        if share > NOTABLY_MERGED {
            let unit = if format == Format::Pcap { "microseconds" } else { "milliseconds" };
            warnings.push(format!(
                "the format has whole {unit}, which puts {:.0}% of the arrivals at the same instant as the one before; \
                 such bursts can overflow a buffer that the traffic itself does not; CSV keeps the times",
                100.0 * share
            ));
        }
        if self.resized > 0 {
            let (least, most) = (pcap::SMALLEST_FRAME, pcap::LARGEST_FRAME);
            let packets = counted(self.resized, "packet");
            warnings.push(format!("{packets} resized to fit a UDP frame of {least} to {most} bytes"));
        }
        if format == Format::Pcap && self.above_mtu > 0 {
            warnings.push(format!(
                "the file has {} above the usual MTU of 1500 ({LONGEST_USUAL_FRAME} bytes with Ethernet's header), \
                 which tcpreplay cannot send unless the interface has an MTU of {}",
                counted(self.above_mtu, "frame"),
                self.largest.min(pcap::LARGEST_FRAME) - 14
            ));
        }
        if format == Format::Ns3 && self.largest >= NS3_PACKET_LIMIT {
            warnings.push(format!(
                "ns-3's UdpTraceClient splits packets of {NS3_PACKET_LIMIT} bytes and more; set its MaxPacketSize above {}",
                self.largest
            ));
        }
        warnings
    }
}

fn lost_columns(format: Format, columns: Columns) -> Vec<String> {
    let keeps_requests = matches!(format, Format::Mooncake(_) | Format::Cache);
    let mut warnings = Vec::new();
    if columns.durations && !matches!(format, Format::Csv | Format::Cache) {
        warnings.push("the format has no durations, so they are left out; CSV and the cache keep them".to_owned());
    }
    if columns.size_unit == SizeUnit::Tokens && !keeps_requests && format != Format::Gaps {
        warnings.push("the format does not say that sizes are tokens; read it with --size-unit tokens".to_owned());
    }
    for (has, what) in [(columns.outputs, "output lengths"), (columns.prefixes, "hashes of prefixes")] {
        if has && !keeps_requests {
            warnings
                .push(format!("the format has no {what}, so they are left out; Mooncake's and the cache keep them"));
        }
    }
    if !columns.sized && matches!(format, Format::Pcap | Format::Ns3 | Format::Mooncake(_)) {
        warnings.push(format!("the traffic has no sizes and the format needs them, so each is {DEFAULT_SIZE}"));
    }
    warnings
}
