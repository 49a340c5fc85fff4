//! What a column's name says about it.

use traffic_core::SizeUnit;

use crate::TimeUnit;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Time,
    Gap,
    Size,
    Count,
    /// Known to be none of the others: a row number, a port, a latency.
    Other,
}

/// Earlier rows win: `token_count` is a size, `time_delta` a gap, `response_time` no time stamp.
const WORDS: [(Role, &[&str]); 7] = [
    (Role::Gap, &["gap", "gaps", "delta", "iat", "interarrival", "interarrivals", "inter", "dt"]),
    (
        Role::Size,
        &["length", "len", "bytes", "byte", "size", "sizes", "octets", "tokens", "token", "länge", "größe", "taille"],
    ),
    (
        Role::Other,
        &[
            "latency", "duration", "rtt", "ttl", "ttft", "taken", "response", "service", "wait", "zone", "port",
            "status", "code", "id", "ids", "pid",
        ],
    ),
    (Role::Count, &["count", "counts", "cnt", "anzahl"]),
    (
        Role::Time,
        &[
            "time",
            "times",
            "timestamp",
            "timestamps",
            "ts",
            "t",
            "date",
            "datetime",
            "epoch",
            "stamp",
            "zeit",
            "zeitstempel",
            "datum",
            "temps",
            "heure",
            "fecha",
            "hora",
            "when",
            "at",
        ],
    ),
    (
        Role::Count,
        &[
            "requests",
            "reqs",
            "packets",
            "pkts",
            "frames",
            "hits",
            "events",
            "calls",
            "queries",
            "total",
            "invocations",
        ],
    ),
    (
        Role::Other,
        &[
            "no", "nr", "num", "number", "index", "idx", "row", "seq", "sequence", "unnamed", "protocol", "proto",
            "version", "flags",
        ],
    ),
];

/// The lower-case words of a name, split at punctuation and at capitals.
pub(super) fn words(name: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut after_lower = false;
    for c in name.chars() {
        if !c.is_alphanumeric() || (c.is_uppercase() && after_lower) {
            words.push(String::new());
        }
        words.last_mut().into_iter().filter(|_| c.is_alphanumeric()).for_each(|word| word.extend(c.to_lowercase()));
        after_lower = c.is_lowercase();
    }
    words.retain(|word| !word.is_empty());
    words
}

pub(super) fn role(name: &str) -> Option<Role> {
    let words = words(name);
    let listed = WORDS.iter().find(|(_, known)| words.iter().any(|word| known.contains(&word.as_str())));
    listed
        .map(|entry| entry.0)
        .or((name.trim() == "#").then_some(Role::Other))
        .or((name.trim() == "n").then_some(Role::Count))
}

pub(super) fn is_secondary_size(name: &str) -> bool {
    const SECONDARY: [&str; 12] = [
        "output",
        "generated",
        "completion",
        "cached",
        "cap",
        "captured",
        "header",
        "hdr",
        "payload",
        "window",
        "tcp",
        "udp",
    ];
    words(name).iter().any(|word| SECONDARY.contains(&word.as_str()))
}

/// What a column of sizes counts. Inference logs call their tokens `input_length` and `output_length`.
pub(super) fn size_unit(name: &str) -> SizeUnit {
    let name = name.to_lowercase();
    let counts_tokens = ["token", "input_length", "output_length"].iter().any(|sign| name.contains(sign));
    if counts_tokens { SizeUnit::Tokens } else { SizeUnit::Bytes }
}

/// Words that together name a duration, the clearest first. A latency or a response time may include a wait.
const DURATIONS: [&[&str]; 14] = [
    &["service", "time"],
    &["duration"],
    &["durations"],
    &["runtime"],
    &["run", "time"],
    &["exec", "time"],
    &["execution", "time"],
    &["processing", "time"],
    &["handle", "time"],
    &["request", "time"],
    &["time", "taken"],
    &["elapsed"],
    &["response", "time"],
    &["latency"],
];

/// The name's place in [`DURATIONS`], if it has one. A wait or a step of a request is not its duration.
pub(super) fn duration_rank(name: &str) -> Option<usize> {
    const PARTS: [&str; 7] = ["wait", "waiting", "queue", "idle", "connect", "first", "ttft"];
    let words = words(name);
    let has = |wanted: &&str| words.iter().any(|word| word == wanted);
    if PARTS.iter().any(has) { None } else { DURATIONS.iter().position(|phrase| phrase.iter().all(has)) }
}

/// nginx's `request_time` is in seconds.
pub(super) fn duration_unit(name: &str) -> Option<TimeUnit> {
    unit(name).or((name == "request_time").then_some(TimeUnit::Seconds))
}

/// The unit in a name such as `time_ms` or `Time (µs)`.
pub(super) fn unit(name: &str) -> Option<TimeUnit> {
    let mut words = words(name);
    // "time of day" names no unit.
    words.retain(|word| !["day", "d", "h"].contains(&word.as_str()) || name.contains(['(', '[']));
    words.iter().rev().find_map(|word| TimeUnit::named(word))
}
