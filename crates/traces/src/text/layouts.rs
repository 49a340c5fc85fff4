//! What is known of the files that particular tools write. To add a tool, add a row to [`LAYOUTS`].

use std::sync::OnceLock;

use regex::bytes::{Regex, RegexBuilder};

use crate::TimeUnit::{self, Milliseconds, Nanoseconds, Seconds, Ticks};
use Shape::{Document, Line, Names, Positions};
use Use::{Computed, Duration, End, MeanSize, Series, Size, Start, StartIn, Unclear};

/// A tool's way of writing a file. What it does not settle is found as in any table.
#[derive(Debug)]
pub(super) struct Layout {
    pub name: &'static str,
    shape: Shape,
    /// Each column by its name, or by its number from 1 where there is no header. Absent ones are passed over.
    uses: &'static [(&'static str, Use)],
    /// A pattern for the lines that are no records.
    skips: &'static str,
    /// Whether the file always opens with such a line.
    opens_so: bool,
    pub metrics: Option<Metrics>,
    /// Whether a series' stamp is the end of the time that its value covers.
    pub stamps_ends: bool,
    /// What the user must know about any such file.
    pub warning: Option<&'static str>,
}

/// How a layout is recognised.
#[derive(Debug)]
enum Shape {
    /// Most lines match this pattern, and its named groups are the columns.
    Line(&'static str),
    /// Most lines match this pattern, and they are a table without a header.
    Positions(&'static str),
    /// The table has all these columns.
    Names(&'static [&'static str]),
    /// The records are at this path of a JSON document.
    Document(&'static str),
}

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Use {
    /// When the arrival came.
    Start,
    /// Likewise, with the unit of times that show none.
    StartIn(TimeUnit),
    /// When its service ended.
    End,
    Duration(TimeUnit),
    Size,
    /// A series, with the meaning that a column of this name would have.
    Series(&'static str),
    /// A series that may be anything.
    Unclear,
    /// A series that is a rate per second, unless it has a name or its values are a counter's.
    Computed,
    /// The mean size of a series' arrivals.
    MeanSize,
}

/// A table with one row for each measurement of a request.
#[derive(Debug, Clone, Copy)]
pub(super) struct Metrics {
    /// The column that names the measurement.
    pub column: &'static str,
    /// Each row of this one is a request, and has its duration.
    pub duration: &'static str,
    /// Each of this one adds to the size of the request before it.
    pub size: &'static str,
}

/// The keys by which JSON documents name a series.
pub(super) const SERIES_KEYS: [&str; 5] = ["__name__", "Label", "target", "metric", "name"];
/// Those under which they have its labels.
pub(super) const LABEL_KEYS: [&str; 3] = ["metric", "labels", "tags"];

const fn layout(name: &'static str, shape: Shape, uses: &'static [(&'static str, Use)]) -> Layout {
    Layout { name, shape, uses, skips: "", opens_so: false, metrics: None, stamps_ends: false, warning: None }
}

/// For a tool that stamps each value of a series with the end of its interval.
const fn polled(name: &'static str, shape: Shape, uses: &'static [(&'static str, Use)]) -> Layout {
    Layout { stamps_ends: true, ..layout(name, shape, uses) }
}

/// The Common Log Format, and then the given pattern. The request may hold quotes of its own.
macro_rules! web_log {
    ($rest:literal) => {
        Line(concat!(r#"\[(?<time>[^\[\]]*\d:\d\d[^\[\]]*)\] ".*?" \d{3} (?<bytes>\d+|-)"#, $rest))
    };
}

const FLOWS: Option<&str> = Some("each flow is one arrival; the file does not say when its packets came");

/// The first row that fits is taken.
static LAYOUTS: &[Layout] = &[
    layout(
        "Envoy log",
        Line(
            r#"^\[(?<time>[^\]]+)\] "[^"]*" \d+ \S+ (?:\S+ \S+ "[^"]*" )?(?<received>\d+) (?<sent>\d+) (?<duration>\d+) "#,
        ),
        &[("time", Start), ("sent", Size), ("duration", Duration(Milliseconds))],
    ),
    layout(
        "HAProxy HTTP log",
        Line(r"\[(?<time>\d\d/\w{3}/[\d:.]+)\] \S+ \S+ (?:-?\d+/){4}\+?(?<total>\d+) -?\d+ \+?(?<bytes>\d+) "),
        &[("time", Start), ("bytes", Size), ("total", Duration(Milliseconds))],
    ),
    layout(
        "HAProxy TCP log",
        Line(r"\[(?<time>\d\d/\w{3}/[\d:.]+)\] \S+ \S+ (?:-?\d+/){2}\+?(?<total>\d+) \+?(?<bytes>\d+) "),
        &[("time", Start), ("bytes", Size), ("total", Duration(Milliseconds))],
    ),
    layout(
        "ALB log",
        Line(concat!(
            r#"^\w+ (?<end>\d{4}-\S+Z) (?:\S+ ){8}(?<received_bytes>\d+) (?<sent_bytes>\d+) "#,
            r#"".*" \S+ (?<request_creation_time>\d{4}-\S+Z) "#
        )),
        &[("request_creation_time", Start), ("end", End), ("sent_bytes", Size)],
    ),
    layout(
        "ELB log",
        Line(r#"^(?<time>\d{4}-\S+Z) (?:\S+ ){4}(?<backend_time>\S+) (?:\S+ ){4}(?<sent_bytes>\d+) ""#),
        &[("time", Start), ("sent_bytes", Size), ("backend_time", Duration(Seconds))],
    ),
    layout(
        "Squid log",
        Line(r"^(?<time>\d{9,10}\.\d{3}) +(?<elapsed>-?\d+) \S+ \w+/\d{3} (?<bytes>\d+) "),
        &[("time", End), ("bytes", Size), ("elapsed", Duration(Milliseconds))],
    ),
    layout(
        "nginx log",
        web_log!(
            r#"(?: "[^"]*")*?(?: \d+)?(?: \w+=\S+)*? (?:rt=|request_time=)?"?(?<request_time>\d+\.\d{3})"?(?: |$)"#
        ),
        &[("time", End), ("bytes", Size), ("request_time", Duration(Seconds))],
    ),
    layout(
        "Traefik log",
        web_log!(r" .* (?<duration>\d+)ms$"),
        &[("time", Start), ("bytes", Size), ("duration", Duration(Milliseconds))],
    ),
    Layout {
        warning: Some(
            "the number that ends each line is not read; if it is Apache's %D, pass --duration-column last \
             --duration-unit us",
        ),
        ..layout("web server log", web_log!(r#"(?: "[^"]*")* (?<last>\d+)$"#), &[("time", Start), ("bytes", Size)])
    },
    Layout {
        warning: Some(
            "nginx stamps the end of a request, and Apache its start; without durations, nginx's arrivals are read \
             too late, so add $request_time to its log_format",
        ),
        ..layout("web server log", web_log!("(?: |$)"), &[("time", Start), ("bytes", Size)])
    },
    Layout {
        skips: r"^\s|^tcpdump: |^listening on |^reading from file |^\d+ packets? ",
        warning: Some("without -e or -v, tcpdump's lengths leave out the headers; the capture itself has them"),
        ..layout(
            "tcpdump's text",
            Line(concat!(
                r"^(?<time>[\d:. -]*\d\.\d+) (?:\S+ +\S+ +)?(?:IP6?|ARP|STP|LLDP|[\da-f:]{17})[ ,]",
                r"(?:(?:.*?(?:\blength |: tcp )|.* \()(?<length>\d+))?"
            )),
            &[("time", Start), ("length", Size)],
        )
    },
    layout("ns-3 trace", Positions(r"^\d+\s+[IPB]\s+[\d.]+\s+\d+\s*$"), &[("3", StartIn(Milliseconds)), ("4", Size)]),
    Layout {
        skips: r"^\s*;",
        opens_so: true,
        ..layout(
            "Standard Workload Format",
            Positions(r"^\s*\d+(?:\s+-?[\d.]+){17}\s*$"),
            &[("2", StartIn(Seconds)), ("4", Duration(Seconds))],
        )
    },
    layout(
        "MSR Cambridge trace",
        Positions(r"^\d{18},\w+,\d+,(?:Read|Write),\d+,\d+,\d+$"),
        &[("1", Start), ("6", Size), ("7", Duration(Ticks))],
    ),
    Layout {
        skips: r"^\d{9,10} \S+ \S+$",
        opens_so: true,
        ..polled(
            "MRTG log",
            Positions(r"^\d{9,10}(?: \d+){4}$"),
            &[("1", Start), ("2", Series("in bytes/s")), ("3", Series("out bytes/s"))],
        )
    },
    polled("rrdtool's output", Positions(r"^ *\d{9,10}:(?: +\S+)+ *$"), &[("1", Start), ("2", Unclear)]),
    layout(
        "CloudFront log",
        Names(&["x-edge-location", "time-taken"]),
        &[("date", End), ("sc-bytes", Size), ("time-taken", Duration(Seconds))],
    ),
    layout(
        "IIS log",
        Names(&["s-ip", "time-taken"]),
        &[("date", End), ("sc-bytes", Size), ("time-taken", Duration(Milliseconds))],
    ),
    Layout {
        warning: FLOWS,
        ..layout(
            "Zeek log",
            Names(&["ts", "id.orig_h", "resp_bytes"]),
            &[("ts", Start), ("resp_bytes", Size), ("duration", Duration(Seconds))],
        )
    },
    Layout {
        warning: FLOWS,
        ..layout(
            "nfdump's output",
            Names(&["ts", "td", "ibyt"]),
            &[("ts", Start), ("ibyt", Size), ("td", Duration(Seconds))],
        )
    },
    Layout {
        warning: FLOWS,
        ..layout(
            "VPC flow log",
            Names(&["srcaddr", "start", "end"]),
            &[("start", Start), ("end", End), ("bytes", Size)],
        )
    },
    layout("nginx log", Names(&["time", "reqtime"]), &[("time", End), ("reqtime", Duration(Seconds))]),
    layout("nginx log", Names(&["time_local", "request_time"]), &[("time_local", End)]),
    layout("nginx log", Names(&["time_iso8601", "request_time"]), &[("time_iso8601", End)]),
    layout("nginx log", Names(&["msec", "request_time"]), &[("msec", End)]),
    layout(
        "Caddy log",
        Names(&["ts", "logger", "duration", "size"]),
        &[("ts", End), ("size", Size), ("duration", Duration(Seconds))],
    ),
    layout(
        "Traefik log",
        Names(&["StartUTC", "Duration"]),
        &[("StartUTC", Start), ("DownstreamContentSize", Size), ("Duration", Duration(Nanoseconds))],
    ),
    layout(
        "JMeter results",
        Names(&["timeStamp", "elapsed", "label"]),
        &[("timeStamp", Start), ("bytes", Size), ("elapsed", Duration(Milliseconds))],
    ),
    Layout {
        metrics: Some(Metrics { column: "metric_name", duration: "http_req_duration", size: "data_received" }),
        ..layout(
            "k6 results",
            Names(&["metric_name", "metric_value", "scenario"]),
            &[("timestamp", End), ("metric_value", Duration(Milliseconds))],
        )
    },
    Layout {
        metrics: Some(Metrics { column: "metric", duration: "http_req_duration", size: "data_received" }),
        skips: r#""type": ?"Metric""#,
        ..layout(
            "k6 results",
            Names(&["metric", "type", "data.time", "data.value"]),
            &[("data.time", End), ("data.value", Duration(Milliseconds))],
        )
    },
    layout(
        "Mooncake trace",
        Names(&["timestamp", "input_length", "output_length"]),
        &[("timestamp", StartIn(Milliseconds))],
    ),
    layout(
        "Locust history",
        Names(&["User Count", "Total Request Count"]),
        &[
            ("Total Request Count", Series("requests_total")),
            ("Total Average Content Size", MeanSize),
            ("Total Average Response Time", Duration(Milliseconds)),
        ],
    ),
    polled(
        "sysstat's output",
        Names(&["rxpck/s", "rxkB/s"]),
        &[
            ("rxpck/s", Series("packets/s")),
            ("txpck/s", Series("packets/s")),
            ("rxkB/s", Series("KiB/s")),
            ("txkB/s", Series("KiB/s")),
        ],
    ),
    layout("Zabbix history", Names(&["itemid", "clock", "value"]), &[("clock", Start), ("value", Unclear)]),
    polled("Prometheus answer", Document("data.result.values"), &[("time", Start), ("value", Computed)]),
    layout("iperf3 results", Document("intervals"), &[("sum.start", StartIn(Seconds)), ("sum.bytes", Series("bytes"))]),
    layout(
        "HAR file",
        Document("log.entries"),
        &[("startedDateTime", Start), ("response.bodySize", Size), ("time", Duration(Milliseconds))],
    ),
];

/// Only so many lines are matched against the patterns.
const JUDGED_LINES: usize = 40;

/// A row of the table, with its patterns compiled.
#[derive(Debug)]
pub(super) struct Known {
    pub layout: &'static Layout,
    pattern: Option<Regex>,
    skips: Option<Regex>,
}

impl PartialEq for Known {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.layout, other.layout)
    }
}

fn all() -> &'static [Known] {
    static ALL: OnceLock<Vec<Known>> = OnceLock::new();
    let compiled =
        |pattern: &str| RegexBuilder::new(pattern).unicode(false).build().ok().filter(|_| !pattern.is_empty());
    let known = |layout: &'static Layout| {
        let pattern = if let Line(pattern) | Positions(pattern) = layout.shape { compiled(pattern) } else { None };
        Known { layout, pattern, skips: compiled(layout.skips) }
    };
    ALL.get_or_init(|| LAYOUTS.iter().map(known).collect())
}

impl Known {
    /// `lines` are the first of a file.
    pub fn of_lines(lines: &[&str]) -> Option<&'static Self> {
        all().iter().find(|known| {
            let Some(pattern) = &known.pattern else { return false };
            let judged = || lines.iter().filter(|line| !known.skips(line)).take(JUDGED_LINES);
            let opens_well = !known.layout.opens_so || lines.first().is_some_and(|line| known.skips(line));
            opens_well && 2 * judged().filter(|line| pattern.is_match(line.as_bytes())).count() > judged().count()
        })
    }

    /// `path` is where a JSON document holds the records.
    pub fn of_names(names: &[String], path: Option<&str>) -> Option<&'static Self> {
        all().iter().find(|known| match known.layout.shape {
            Names(wanted) => wanted.iter().all(|wanted| names.iter().any(|name| name == wanted)),
            Document(own) => path == Some(own),
            Line(_) | Positions(_) => false,
        })
    }

    /// The pattern whose groups are the columns, if there is one.
    pub fn splitter(&self) -> Option<&Regex> {
        self.pattern.as_ref().filter(|_| matches!(self.layout.shape, Line(_)))
    }

    pub fn skips(&self, line: &str) -> bool {
        self.skips.as_ref().is_some_and(|skips| skips.is_match(line.as_bytes()))
    }

    /// Whether it says all that is to be read, so that no other column is considered.
    pub fn is_complete(&self) -> bool {
        !matches!(self.layout.shape, Names(_)) || self.layout.metrics.is_some()
    }

    pub fn use_of(&self, index: usize, name: Option<&str>) -> Option<Use> {
        let number = (index + 1).to_string();
        let key = if matches!(self.layout.shape, Positions(_)) { &number } else { name? };
        self.layout.uses.iter().find(|entry| entry.0 == key).map(|entry| entry.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pattern_compiles_and_has_the_groups_that_its_row_uses() {
        for known in all() {
            let Layout { name, shape, uses, skips, .. } = known.layout;
            assert_eq!(known.pattern.is_some(), matches!(shape, Line(_) | Positions(_)), "{name}");
            assert_eq!(known.skips.is_some(), !skips.is_empty(), "{name}");
            if let Some(pattern) = known.splitter() {
                assert!(uses.iter().all(|used| pattern.capture_names().any(|group| group == Some(used.0))), "{name}");
            }
        }
    }
}
