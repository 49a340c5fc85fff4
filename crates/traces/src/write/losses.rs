//! What a format cannot keep, or its usual reader will not take.

use traffic_core::{Message, SizeUnit, message};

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

    pub fn warnings(&self, format: Format, columns: Columns, arrivals: u64) -> Vec<Message> {
        let mut warnings = lost_columns(format, columns);
        let share = self.merged as f64 / arrivals as f64;
        if share > NOTABLY_MERGED {
            let unit = if format == Format::Pcap { "microseconds" } else { "milliseconds" };
            warnings.push(message!("coarse_format", "the format has whole {unit}, which puts {percent:.0}% of the arrivals at the same instant as the one before; \
                 such bursts can overflow a buffer that the traffic itself does not; CSV keeps the times", unit, percent = 100.0 * share));
        }
        if self.resized > 0 {
            let (least, most) = (pcap::SMALLEST_FRAME, pcap::LARGEST_FRAME);
            let packets = counted(self.resized, "packet");
            warnings.push(message!(
                "resized_packets",
                "{packets} resized to fit a UDP frame of {least} to {most} bytes",
                packets,
                least,
                most
            ));
        }
        if format == Format::Pcap && self.above_mtu > 0 {
            warnings.push(message!("frames_above_mtu", "the file has {frames} above the usual MTU of 1500 ({longest_usual_frame} bytes with Ethernet's header), \
                 which tcpreplay cannot send unless the interface has an MTU of {largest}", frames = counted(self.above_mtu, "frame"), longest_usual_frame = LONGEST_USUAL_FRAME, largest = self.largest.min(pcap::LARGEST_FRAME) - 14));
        }
        if format == Format::Ns3 && self.largest >= NS3_PACKET_LIMIT {
            warnings.push(message!("ns3_splits_packets", "ns-3's UdpTraceClient splits packets of {ns3_packet_limit} bytes and more; set its MaxPacketSize above {largest}", ns3_packet_limit = NS3_PACKET_LIMIT, largest = self.largest));
        }
        warnings
    }
}

fn lost_columns(format: Format, columns: Columns) -> Vec<Message> {
    let keeps_requests = matches!(format, Format::Mooncake(_) | Format::Cache);
    let mut warnings = Vec::new();
    if columns.durations && !matches!(format, Format::Csv | Format::Cache) {
        warnings.push(message!(
            "durations_not_written",
            "the format has no durations, so they are left out; CSV and the cache keep them"
        ));
    }
    if columns.size_unit == SizeUnit::Tokens && !keeps_requests && format != Format::Gaps {
        warnings.push(message!(
            "tokens_not_written",
            "the format does not say that sizes are tokens; read it with `size-unit tokens`"
        ));
    }
    for (has, what) in [(columns.outputs, "output lengths"), (columns.prefixes, "hashes of prefixes")] {
        if has && !keeps_requests {
            warnings.push(message!(
                "column_not_written",
                "the format has no {what}, so they are left out; Mooncake's and the cache keep them",
                what
            ));
        }
    }
    if !columns.sized && matches!(format, Format::Pcap | Format::Ns3 | Format::Mooncake(_)) {
        warnings.push(message!(
            "default_size",
            "the traffic has no sizes and the format needs them, so each is {default_size}",
            default_size = DEFAULT_SIZE
        ));
    }
    warnings
}
