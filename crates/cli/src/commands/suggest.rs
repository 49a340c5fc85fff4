//! For `size` without a target: the commands that suit the file. Their figures are round ones to start from.

use traffic_planner::Measured;
use traffic_planner::front::Loaded;
use traffic_planner::traces::Traffic;
use traffic_planner::traffic_core::{Process, SizeUnit};

/// A horizon and a schedule take this many seconds of history: three weeks.
const ENOUGH_HISTORY: f64 = 21.0 * 86_400.0;
/// No packet is larger, so larger sizes are those of responses or of files.
const LARGEST_PACKET: u32 = 65_535;
/// Any one of a group stands for the others, so a suggestion leaves them out where the user has given one.
const ALTERNATIVES: [&[&str]; 2] = [&["service-time", "link-rate", "utilization"], &["buffer", "no-waiting"]];
const MOST_SUGGESTIONS: usize = 3;

struct Suggestion {
    purpose: &'static str,
    command: &'static str,
    options: Vec<(&'static str, String)>,
}

impl Suggestion {
    fn size(purpose: &'static str, options: &[(&'static str, &str)]) -> Self {
        Self { purpose, command: "size", options: options.iter().map(|&(name, own)| (name, own.to_owned())).collect() }
    }

    fn with(&self, purpose: &'static str, name: &'static str, value: &str) -> Self {
        Self { purpose, options: [&self.options[..], &[(name, value.to_owned())]].concat(), ..*self }
    }

    fn by(&self, command: &'static str, purpose: &'static str) -> Self {
        Self { purpose, command, options: self.options.clone() }
    }
}

/// `arguments` are those after `size`, as a shell would take them, and `given` names the options among them.
pub fn lines(loaded: &Loaded, arguments: &str, given: &[&str]) -> Vec<String> {
    let is_settled = |name: &str| {
        let mut groups = ALTERNATIVES.iter().filter(|group| group.contains(&name));
        given.contains(&name) || groups.any(|group| group.iter().any(|other| given.contains(other)))
    };
    let mut lines = Vec::new();
    for Suggestion { purpose, command, options } in suggestions(loaded, given).into_iter().take(MOST_SUGGESTIONS) {
        let open = options.iter().filter(|(name, _)| !is_settled(name));
        let options: String = open.map(|(name, value)| format!(" --{name} {value}")).collect();
        let line = format!("  traffic {command} {arguments}{options}");
        if !lines.contains(&line) {
            lines.extend([format!("{purpose}:"), line]);
        }
    }
    lines
}

fn suggestions(loaded: &Loaded, given: &[&str]) -> Vec<Suggestion> {
    let is_given = |names: &[&str]| names.iter().any(|name| given.contains(name));
    let (unit, mean_duration, is_packets) = match loaded {
        Loaded::Measured(measured) => {
            let traffic = measured.traffic();
            let trace = if let Traffic::Arrivals(trace) = traffic { Some(trace) } else { None };
            let unit = traffic.total_size().map(|_| traffic.size_unit());
            (unit, trace.and_then(|trace| trace.usual_duration()), is_link_traffic(measured))
        }
        Loaded::Source(source) => {
            let unit = source.mean_size().map(|_| source.size_unit());
            (unit, source.durations().map(|durations| durations.mean()), unit == Some(SizeUnit::Bytes))
        }
    };
    let is_counts = matches!(loaded, Loaded::Measured(own) if matches!(own.traffic(), Traffic::Counts(_)));
    let mean_duration = mean_duration.filter(|&mean| mean > 0.0);
    let is_pool = is_given(&["service-time", "servers", "replicas"])
        || !is_given(&["link-rate"]) && (mean_duration.is_some() || !is_packets && unit != Some(SizeUnit::Tokens));

    let first = if !is_pool && unit == Some(SizeUnit::Tokens) {
        Suggestion::size("The tokens a second with which 99% wait under a second", &[("wait-p99", "1s")])
    } else if !is_pool && is_given(&["link-rate"]) {
        let find = if is_given(&["buffer", "no-waiting"]) { "growth" } else { "buffer" };
        Suggestion::size("What this link takes to lose at most 0.1%", &[("loss", "1e-3"), ("find", find)])
    } else if !is_pool {
        // Counts cannot show the bursts that fill a buffer of a few packets.
        let buffer = if is_counts { "50ms" } else { "100" };
        Suggestion::size(
            "The link that loses at most 0.1%; put in your buffer",
            &[("buffer", buffer), ("loss", "1e-3")],
        )
    } else {
        pool(mean_duration, is_given(&["servers"]))
    };
    let is_long = matches!(loaded, Loaded::Measured(own) if own.traffic().duration() >= ENOUGH_HISTORY);
    let is_capacity = !is_given(&["link-rate", "servers", "replicas", "find"]);
    let mut more = Vec::new();
    if is_long {
        more.push(first.with("The same, for every week of the next three months", "horizon", "3months"));
    } else if is_capacity {
        more.push(first.with("The same, for twice as many users", "growth", "2"));
    }
    if is_long && is_pool && is_capacity {
        more.push(first.by("schedule", "The servers for each hour of the week"));
    } else if matches!(loaded, Loaded::Measured(_)) {
        more.push(first.by("report", "The first as a page, with charts"));
    }
    std::iter::once(first).chain(more).collect()
}

fn pool(mean_duration: Option<f64>, has_servers: bool) -> Suggestion {
    let find = ("find", if has_servers { "growth" } else { "servers" });
    match mean_duration {
        // A wait of about a tenth of the service goes unnoticed.
        Some(mean) => {
            let wait = traffic_planner::format::time(10f64.powf((0.1 * mean).log10().round().min(1.0)));
            let wait = wait.replace(' ', "").replace('µ', "u");
            Suggestion::size("A pool in which 99% hardly wait, by the file's durations", &[find, ("wait-p99", &wait)])
        }
        None => Suggestion::size(
            "A pool in which 99% wait under 100 ms; put in your mean service time",
            &[("service-time", "200ms"), ("service", "exponential"), ("wait-p99", "100ms"), find],
        ),
    }
}

fn is_link_traffic(measured: &Measured) -> bool {
    match measured.traffic() {
        traffic if traffic.size_unit() != SizeUnit::Bytes => false,
        Traffic::Arrivals(trace) => trace.sizes().is_some_and(|sizes| sizes.iter().all(|&own| own <= LARGEST_PACKET)),
        Traffic::Counts(series) => series.sizes().is_some(),
    }
}
