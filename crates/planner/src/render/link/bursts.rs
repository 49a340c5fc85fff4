//! Microbursts as text.

use std::fmt::{Display, Formatter, Result};

use queuesim::Buffer;
use traffic_core::SizeUnit;

use crate::format::{self, Table};
use crate::link::bursts::{Burst, Conversation, Microbursts};
use crate::render::Text;

/// So many conversations of a burst are listed.
const LISTED: usize = 3;
/// A source is named first if it has this many times the bytes of the heaviest conversation.
const MANY_CONVERSATIONS: f64 = 1.5;

impl Text for Microbursts {}

impl Display for Microbursts {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        writeln!(out, "{}", format::wrapped(&self.headline()))?;
        if self.bursts.is_empty() {
            return Ok(());
        }
        write!(out, "\n{}", self.table())?;
        let talkers = self.talkers_table();
        if talkers.rows.len() > 1 {
            write!(out, "\nWho sent each, until its peak or its last loss:\n{talkers}")?;
        }
        match self.bursts[0].frames.filter(|_| !self.has_lines) {
            Some([first, last]) => {
                writeln!(out, "\nThe first in Wireshark: frame.number >= {first} && frame.number <= {last}")
            }
            None => Ok(()),
        }
    }
}

impl Microbursts {
    pub(super) fn headline(&self) -> String {
        let (rate, load) = (format::bit_rate(self.link_rate), format::share(self.utilization));
        let Some(worst) = self.bursts.first() else {
            return format!("At {rate}, with a mean load of {load}, no packet ever waits for another.");
        };
        let lost = match self.buffer {
            Buffer::Unbounded => "A buffer that holds that, and any one packet, would lose nothing.".to_owned(),
            buffer => {
                let buffer = if let Buffer::Time(time) = buffer {
                    format::time(time.as_secs_f64())
                } else {
                    format::buffer(buffer, SizeUnit::Bytes)
                };
                format!(
                    "With a buffer of {buffer}, {} of {} packets are lost.",
                    format::whole(self.lost),
                    format::whole(self.arrivals)
                )
            }
        };
        format!(
            "At {rate}, with a mean load of {load}, the worst burst leaves a backlog of {} bytes, which takes {} to \
             send. {lost}",
            format::whole(worst.peak_bytes),
            format::time(8.0 * worst.peak_bytes as f64 / self.link_rate)
        )
    }

    /// A column that no burst has is left out.
    pub(super) fn table(&self) -> Table {
        type Cell = fn(&Burst) -> Option<String>;
        let columns: [(&str, Cell); 9] = [
            ("date", |burst| burst.date.map(traces::format_stamp)),
            ("at second", |burst| Some(format!("{:.6}", burst.start))),
            ("lasts", |burst| Some(format::time(burst.duration))),
            ("peak bytes", |burst| Some(format::whole(burst.peak_bytes))),
            ("packets", |burst| Some(format::whole(burst.packets))),
            ("lost", |burst| (burst.lost > 0).then(|| format::whole(burst.lost))),
            (if self.has_lines { "lines" } else { "frames" }, |burst| {
                burst.frames.map(|[first, last]| format!("{first}-{last}"))
            }),
            ("file", |burst| burst.file.clone()),
            ("direction", |burst| burst.direction.clone()),
        ];
        let columns: Vec<_> =
            columns.into_iter().filter(|own| self.bursts.iter().any(|burst| own.1(burst).is_some())).collect();
        let mut table =
            Table::with_header(&std::iter::once("burst").chain(columns.iter().map(|own| own.0)).collect::<Vec<_>>());
        for (burst, rank) in self.bursts.iter().zip(1u32..) {
            let cells = columns.iter().map(|own| own.1(burst).unwrap_or_else(|| "-".to_owned()));
            table.push(std::iter::once(rank.to_string()).chain(cells));
        }
        table
    }

    pub(super) fn talkers_table(&self) -> Table {
        let mut table = Table::with_header(&["conversation", "burst", "bytes", "share"]);
        for (burst, rank) in self.bursts.iter().zip(1u32..) {
            let heaviest = burst.top.first().map_or(0.0, |own| own.share);
            let sender = burst.sender.iter().filter(|sender| sender.share > MANY_CONVERSATIONS * heaviest);
            let sender = sender.map(|own| (format!("{}, in all its conversations", own.source), own));
            for (name, own) in sender.chain(burst.top.iter().take(LISTED).map(|own| (name(own), own))) {
                table.push([name, rank.to_string(), format::whole(own.bytes), format!("{:.0}%", 100.0 * own.share)]);
            }
        }
        table
    }
}

fn name(conversation: &Conversation) -> String {
    let end = |host: &str, place: usize| match conversation.ports {
        Some(ports) if host.contains(':') => format!("[{host}]:{}", ports[place]),
        Some(ports) => format!("{host}:{}", ports[place]),
        None => host.to_owned(),
    };
    let to = conversation.destination.as_ref().map(|host| format!(" > {}", end(host, 1))).unwrap_or_default();
    let protocol = conversation.protocol.as_ref().map(|name| format!(" {name}")).unwrap_or_default();
    format!("{}{to}{protocol}", end(&conversation.source, 0))
}
