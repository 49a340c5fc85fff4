//! One row for each tool. Each has a file among the fixtures, or lines in the tests.

use super::Shape::{Document, Line, Names, NamesAndOneOf, Positions};
use super::Use::{
    Computed, Duration, End, MeanSize, OtherWay, Queued, Series, Size, SpareSize, Start, StartIn, Unclear,
};
use super::{Layout, Metrics, by_ends, keep, layout, leave_out};
use crate::TimeUnit::{Microseconds, Milliseconds, Nanoseconds, Seconds, Ticks};

/// The Common Log Format, and then the given pattern. The request may hold quotes of its own.
macro_rules! web_log {
    ($rest:literal) => {
        Line(concat!(r#"\[(?<time>[^\[\]]*\d:\d\d[^\[\]]*)\] ".*?" \d{3} (?<bytes>\d+|-)"#, $rest))
    };
}

const FLOWS: Option<(&str, &str)> =
    Some(("flows_as_arrivals", "each flow is one arrival; the file does not say when its packets came"));

/// The first row that fits is taken.
pub(super) static LAYOUTS: &[Layout] = &[
    layout(
        "Envoy log",
        Line(
            r#"^\[(?<time>[^\]]+)\] "[^"]*" \d+ \S+ (?:\S+ \S+ "[^"]*" )?(?<received>\d+) (?<sent>\d+) (?<duration>\d+) "#,
        ),
        &[("time", Start), ("sent", Size), ("duration", Duration(Milliseconds))],
    ),
    layout(
        "HAProxy HTTP log",
        Line(
            r"\[(?<time>\d\d/\w{3}/[\d:.]+)\] \S+ \S+ -?\d+/(?<queued>-?\d+)/(?:-?\d+/){2}\+?(?<total>\d+) -?\d+ \+?(?<bytes>\d+) ",
        ),
        &[("time", Start), ("bytes", Size), ("total", Duration(Milliseconds)), ("queued", Queued)],
    ),
    layout(
        "HAProxy TCP log",
        Line(r"\[(?<time>\d\d/\w{3}/[\d:.]+)\] \S+ \S+ (?<queued>-?\d+)/-?\d+/\+?(?<total>\d+) \+?(?<bytes>\d+) "),
        &[("time", Start), ("bytes", Size), ("total", Duration(Milliseconds)), ("queued", Queued)],
    ),
    layout(
        "S3 access log",
        Line(concat!(
            r#"^\S+ \S+ \[(?<time>[^\]]+)\] \S+ \S+ \S+ [A-Z0-9]+\.\S+ \S+ (?:".*?"|-) (?:\d{3}|-) \S+ "#,
            r"(?<bytes_sent>\d+|-) (?:\d+|-) (?<total_time>\d+|-) "
        )),
        &[("time", Start), ("bytes_sent", Size), ("total_time", Duration(Milliseconds))],
    ),
    Layout {
        skips: r"^(?:RUN|USER|GROUP|ERROR|ASSERTION)\t",
        ..layout(
            "Gatling log",
            Line(r"^REQUEST\t(?:[^\t]*\t)*?(?<start>\d{13})\t(?<end>\d{13})\t(?<status>\w+)"),
            &[("start", Start), ("end", End)],
        )
    },
    Layout {
        // What is indented lies within a sample.
        skips: r"^[^<]|^</|^<\?|^<testResults",
        opens_so: true,
        ..layout(
            "JMeter's XML",
            Line(r#"^<(?:httpS|s)ample t="(?<elapsed>\d+)".*? ts="(?<time>\d+)"(?:.*? by="(?<bytes>\d+)")?"#),
            &[("time", Start), ("bytes", Size), ("elapsed", Duration(Milliseconds))],
        )
    },
    layout(
        "Asterisk's call records",
        Positions(r#":\d\d"?[,;\t]"?\d+"?[,;\t]"?\d+"?[,;\t]"?(?:ANSWERED|NO ANSWER|BUSY|FAILED|CONGESTION)\b"#),
        &[("10", Start), ("13", Duration(Seconds))],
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
        warning: Some((
            "last_number_not_read",
            "the number that ends each line is not read; if it is Apache's %D, pass `duration-column last` \
             `duration-unit us`",
        )),
        ..layout("web server log", web_log!(r#"(?: "[^"]*")* (?<last>\d+)$"#), &[("time", Start), ("bytes", Size)])
    },
    Layout {
        warning: Some((
            "stamps_may_mark_ends",
            "nginx stamps the end of a request, and Apache its start; without durations, nginx's arrivals are read \
             too late, so add $request_time to its log_format",
        )),
        ..layout("web server log", web_log!("(?: |$)"), &[("time", Start), ("bytes", Size)])
    },
    Layout {
        skips: r"^\s|^tcpdump: |^listening on |^reading from file |^\d+ packets? ",
        warning: Some((
            "lengths_without_headers",
            "without -e or -v, tcpdump's lengths leave out the headers; the capture itself has them",
        )),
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
        rules: &[leave_out("11", "^[234]$", "parts of a job that was pre-empted")],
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
        ..by_ends(
            "MRTG log",
            Positions(r"^\d{9,10}(?: \d+){4}$"),
            &[("1", Start), ("2", Series("in bytes/s")), ("3", Series("out bytes/s"))],
        )
    },
    by_ends(
        "rrdtool's output",
        Positions(r"^ *\d{9,10}:(?: +\S+)+ *$"),
        &[("1", Start), ("2", Unclear), ("3", Unclear), ("4", Unclear), ("5", Unclear)],
    ),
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
            &[("ts", Start), ("resp_bytes", Size), ("orig_bytes", OtherWay), ("duration", Duration(Seconds))],
        )
    },
    Layout {
        warning: FLOWS,
        ..layout(
            "nfdump's output",
            Names(&["ts", "td", "ibyt"]),
            &[("ts", Start), ("ibyt", Size), ("obyt", OtherWay), ("td", Duration(Seconds))],
        )
    },
    Layout {
        warning: FLOWS,
        rules: &[leave_out("srcaddr", "^-$", "NODATA and SKIPDATA records")],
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
    by_ends(
        "nginx log",
        NamesAndOneOf(
            "request_time",
            &["bytes_sent", "body_bytes_sent", "upstream_response_time", "remote_addr", "http_user_agent"],
        ),
        &[],
    ),
    Layout {
        rules: &[keep("logger", r"^http\.log\.access", "lines of other loggers")],
        ..layout(
            "Caddy log",
            Names(&["ts", "logger", "duration", "size"]),
            &[("ts", End), ("size", Size), ("duration", Duration(Seconds))],
        )
    },
    layout("Envoy log", Names(&["upstream_service_time", "duration"]), &[("duration", Duration(Milliseconds))]),
    layout(
        "Kong log",
        Names(&["started_at", "latencies.request"]),
        &[("started_at", Start), ("response.size", Size), ("latencies.request", Duration(Milliseconds))],
    ),
    Layout {
        rules: &[keep("stage", "^ResponseComplete$", "earlier stages of a request")],
        ..layout(
            "Kubernetes audit log",
            Names(&["auditID", "stageTimestamp"]),
            &[("requestReceivedTimestamp", Start), ("stageTimestamp", End)],
        )
    },
    by_ends("MongoDB log", Names(&["t.$date", "ctx", "attr.durationMillis"]), &[]),
    layout(
        "Application Insights requests",
        Names(&["resultCode", "duration"]),
        &[("duration", Duration(Milliseconds))],
    ),
    layout(
        "Zipkin spans",
        NamesAndOneOf("traceId", &["localEndpoint.serviceName", "binaryAnnotations"]),
        &[("timestamp", Start), ("duration", Duration(Microseconds))],
    ),
    Layout {
        rules: &[leave_out("JobID", r"\.", "steps of a job"), leave_out("JobIDRaw", r"\.", "steps of a job")],
        ..layout(
            "Slurm's sacct",
            NamesAndOneOf("Submit", &["JobID", "JobIDRaw"]),
            &[("Submit", Start), ("Elapsed", Duration(Seconds)), ("ElapsedRaw", Duration(Seconds))],
        )
    },
    Layout {
        rules: &[leave_out("JobID", r"\.", "steps of a job")],
        warning: Some((
            "jobs_timed_by_start",
            "the jobs are timed by their starts, which the old queue has smoothed; export Submit too",
        )),
        ..layout(
            "Slurm's sacct",
            Names(&["JobID", "Start", "Elapsed"]),
            &[("Start", Start), ("Elapsed", Duration(Seconds))],
        )
    },
    layout(
        "ab's results",
        Names(&["starttime", "seconds", "ttime"]),
        &[("seconds", Start), ("ttime", Duration(Milliseconds))],
    ),
    layout(
        "vegeta's results",
        Names(&["attack", "latency", "bytes_in"]),
        &[("timestamp", Start), ("bytes_in", Size), ("latency", Duration(Nanoseconds))],
    ),
    layout(
        "Traefik log",
        Names(&["StartUTC", "Duration"]),
        &[("StartUTC", Start), ("DownstreamContentSize", Size), ("Duration", Duration(Nanoseconds))],
    ),
    Layout {
        rules: &[leave_out("responseMessage", "^Number of samples in transaction", "sums of a transaction's requests")],
        parts_by: Some("label"),
        ..layout(
            "JMeter results",
            Names(&["timeStamp", "elapsed", "label"]),
            &[("timeStamp", Start), ("bytes", Size), ("elapsed", Duration(Milliseconds))],
        )
    },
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
    Layout {
        has_running_means: true,
        ..layout(
            "Locust history",
            Names(&["User Count", "Total Request Count"]),
            &[
                ("Total Request Count", Series("requests_total")),
                ("Total Average Content Size", MeanSize),
                ("Total Average Response Time", Duration(Milliseconds)),
            ],
        )
    },
    Layout {
        rules: &[keep("Date Time(RAW)", "[0-9]", "sums and averages")],
        ..by_ends(
            "PRTG's historic data",
            Names(&["Date Time(RAW)"]),
            &[
                ("Date Time(RAW)", Start),
                ("Traffic In (Volume)(RAW)", Series("bytes")),
                ("Traffic Out (Volume)(RAW)", Series("bytes")),
            ],
        )
    },
    layout("InfluxDB's CSV", Names(&["_time", "_value"]), &[("_time", Start), ("_value", Series("value"))]),
    by_ends(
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
    by_ends("Prometheus answer", Document("data.result.values"), &[("time", Start), ("value", Computed)]),
    layout(
        "Azure Monitor answer",
        Document("value.timeseries.data"),
        &[("timeStamp", Start), ("total", Series("sum")), ("average", Series("average"))],
    ),
    by_ends(
        "Cloud Monitoring answer",
        Document("timeSeries.points"),
        &[
            ("interval.endTime", Start),
            ("value.int64Value", Series("value")),
            ("value.doubleValue", Series("value")),
            ("value.distributionValue.count", Series("count")),
        ],
    ),
    Layout {
        rules: &[leave_out("sum.omitted", "^true$", "seconds that iperf3 omitted")],
        ..layout(
            "iperf3 results",
            Document("intervals"),
            &[
                ("sum.start", StartIn(Seconds)),
                ("sum.bytes", Series("bytes")),
                ("sum_bidir_reverse.bytes", Series("bytes")),
            ],
        )
    },
    layout(
        "vnStat's answer",
        Document("interfaces.traffic.fiveminute"),
        &[("timestamp", Start), ("rx", Series("bytes")), ("tx", Series("bytes"))],
    ),
    layout(
        "HAR file",
        Document("log.entries"),
        &[
            ("startedDateTime", Start),
            ("response.bodySize", Size),
            ("response._transferSize", SpareSize),
            ("time", Duration(Milliseconds)),
            ("timings.blocked", Queued),
        ],
    ),
];
