//! What a column's name says about it, in any table. `layouts/table.rs` has what particular tools mean by theirs.

use traffic_core::SizeUnit;

use super::units::{self, Quantity, Unit};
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

/// Words, with a space between each two.
type Words = &'static str;

const COUNT: Words = "count counts cnt anzahl";
const COUNTED: Words = "request requests req reqs packet packets pkt pkts frames hit hits event events call calls \
    query queries invocations arrival arrivals messages transactions jobs anfragen";
const IDENTIFIERS: Words = "id ids pid itemid port status code no nr index idx row seq sequence unnamed protocol proto \
    version flags";
const STARTS: Words = "start started starts starttime begin arrival arrived submit submitted submission enqueued";
const ENDS: Words = "end ended ends endtime stop finish finished completed completion";
/// Those of a start that comes before any wait.
const ARRIVALS: Words = "arrival arrived submit submitted submission enqueued queued";
/// A log's collector stamps a line again when it gets it.
const COLLECTED: Words = "receive received recv ingest ingested ingestion collected collector observed indextime \
    indexed processed inserted imported uploaded logged";
const MEANS: Words = "avg average mean aht";

/// Earlier rows win: `token_count` is a size, `time_delta` a gap, `response_time` no time stamp.
const ROLES: [(Role, Words); 11] = [
    (Role::Gap, "gap gaps delta iat interarrival interarrivals inter dt"),
    (Role::Other, "wait queue batch talk pool"),
    (Role::Size, "length len bytes byte size sizes sz octets tokens token länge größe taille"),
    (Role::Other, "latency duration rtt ttl ttft taken response service zone port status code id ids pid"),
    (Role::Count, COUNT),
    (Role::Time, "time times timestamp timestamps ts t date datetime epoch stamp when at"),
    (Role::Time, "zeit zeitstempel datum temps heure fecha hora"),
    (Role::Count, "requests reqs packets pkts frames hits events calls queries total invocations arrivals"),
    (Role::Other, "no nr num number index idx row seq sequence unnamed protocol proto version flags"),
    (Role::Time, STARTS),
    (Role::Time, ENDS),
];

/// The lower-case words of a name, split at punctuation and at capitals.
pub(super) fn words(name: &str) -> Vec<String> {
    if let Some(words) = snmp_words(name) {
        return words;
    }
    let mut words = vec![String::new()];
    let mut after_lower = false;
    for c in name.chars() {
        if !c.is_alphanumeric() || (c.is_uppercase() && after_lower) {
            words.push(String::new());
        }
        words.last_mut().into_iter().filter(|_| c.is_alphanumeric()).for_each(|word| word.extend(c.to_lowercase()));
        after_lower = c.is_lowercase();
    }
    words.iter().flat_map(|word| around_a_noun(word)).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// A name in one letter case runs its words together, as `CALLDURATION` does. These are too long to be there by chance.
fn around_a_noun(word: &str) -> [&str; 3] {
    let split = |noun: &'static str| word.split_once(noun).map(|(before, after)| [before, noun, after]);
    let found = ["duration", "latency", "elapsed"].into_iter().find_map(split);
    // A plural is no unit of seconds.
    found.filter(|parts| parts[2] != "s").unwrap_or([word, "", ""])
}

/// The counters of an interface keep their words in any letter case: `ifHCInOctets`, `IFINUCASTPKTS`.
fn snmp_words(name: &str) -> Option<Vec<String>> {
    let name = name.get(..2).filter(|start| start.eq_ignore_ascii_case("if")).map(|_| name[2..].to_lowercase())?;
    let name = name.trim_start_matches("hc");
    let side = ["in", "out"].into_iter().find(|side| name.starts_with(side))?;
    let what = ["octets", "pkts"].into_iter().find(|what| name.ends_with(what))?;
    let class = name.get(side.len()..name.len() - what.len()).filter(|class| class.chars().all(char::is_alphabetic))?;
    Some(["if", side, class, what].into_iter().filter(|word| !word.is_empty()).map(str::to_owned).collect())
}

fn is_among(word: &str, list: Words) -> bool {
    // The search is much quicker than the splitting, and nearly always ends it.
    list.contains(word) && list.split(' ').any(|known| known == word)
}

fn has(words: &[String], list: Words) -> bool {
    words.iter().any(|word| is_among(word, list))
}

fn has_only(words: &[String], lists: &[Words]) -> bool {
    !words.is_empty() && words.iter().all(|word| lists.iter().any(|list| is_among(word, list)))
}

pub(super) fn role(name: &str) -> Option<Role> {
    let words = words(name);
    let is_size = |word: &String| ["size", "bytes", "len", "length"].iter().any(|ending| word.ends_with(ending));
    match ROLES.iter().find(|(_, list)| has(&words, list)) {
        Some((Role::Size, _)) if duration_rank(name).is_some() && has(&words, "length") => Some(Role::Other),
        // The time to the first byte is no size.
        Some((Role::Size, _)) if has(&words, "first") && has(&words, "byte") => Some(Role::Other),
        Some((role, _)) => Some(*role),
        None if words.iter().any(is_size) => Some(Role::Size),
        None if name.trim() == "#" => Some(Role::Other),
        None => (name.trim() == "n").then_some(Role::Count),
    }
}

/// Whether it numbers or classes the rows, and measures nothing.
pub(super) fn is_identifier(name: &str) -> bool {
    words(name).last().is_none_or(|last| is_among(last, IDENTIFIERS))
}

pub(super) fn is_start(name: &str) -> bool {
    has(&words(name), STARTS)
}

pub(super) fn is_end(name: &str) -> bool {
    has(&words(name), ENDS)
}

/// Of two stamps of one request, the one with the lower number is nearer to its arrival.
pub(super) fn earliness(name: &str) -> u8 {
    match words(name) {
        words if has(&words, ARRIVALS) => 0,
        words if has(&words, STARTS) => 1,
        words if has(&words, ENDS) => 3,
        _ => 2,
    }
}

pub(super) fn is_creation(name: &str) -> bool {
    has(&words(name), "created create creation")
}

pub(super) fn is_of_a_collector(name: &str) -> bool {
    has(&words(name), COLLECTED)
}

/// Whether a cell such as 0:00:28 is how long something took, and no time of day.
pub(super) fn is_span_of_time(name: &str) -> bool {
    let words = words(name);
    has(&words, MEANS)
        || has(&words, "wait waiting talk hold speed total longest max limit timelimit")
        || words.windows(2).any(|pair| pair == ["time", "to"])
}

/// The unit of a column that only numbers the days, hours or minutes.
pub(super) fn unit_of_index(name: &str) -> Option<TimeUnit> {
    match words(name).join(" ").trim_end_matches(" of day") {
        "day" => Some(TimeUnit::Days),
        "hour" | "hr" => Some(TimeUnit::Hours),
        "minute" => Some(TimeUnit::Minutes),
        _ => None,
    }
}

/// Whether it is the id of a span's parent.
pub(super) fn is_parent(name: &str) -> bool {
    let name = words(name).concat();
    ["parent", "parentid", "parentspan", "parentspanid"].iter().any(|ending| name.ends_with(ending))
}

pub(super) fn is_span_kind(name: &str) -> bool {
    let name = words(name).concat();
    name == "kind" || name.ends_with("spankind")
}

pub(super) fn is_of_a_trace(name: &str) -> bool {
    let name = words(name).concat();
    ["traceid", "spanid"].iter().any(|ending| name.ends_with(ending))
}

/// Whether it tells one request from another.
pub(super) fn is_request_id(name: &str) -> bool {
    let name = words(name).concat();
    let kinds = ["request", "req", "audit", "correlation", "transaction", "call", "job", "task", "query"];
    name.strip_suffix("id").is_some_and(|start| kinds.iter().any(|kind| start.ends_with(kind)))
}

pub(super) fn is_service(name: &str) -> bool {
    let name = words(name).concat();
    name == "service" || name.ends_with("servicename") && !name.starts_with("remote")
}

/// `Some(true)` for a packet's source, and `Some(false)` for its destination.
pub(super) fn end_of_a_packet(name: &str) -> Option<bool> {
    let words = words(name);
    let (is_source, is_destination) = (has(&words, "source src srcip"), has(&words, "destination dst dest dstip"));
    (is_source != is_destination).then_some(is_source)
}

/// The names of a histogram's buckets give their upper limits.
pub(super) fn is_bucket(name: &str) -> bool {
    name.contains("+Inf")
        || name.match_indices("le=").any(|(at, _)| !name[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_'))
}

pub(super) fn is_dated(name: &str) -> bool {
    has(&words(name), "date datetime day datum")
}

/// Whether it counts arrivals and nothing else, as `request_count` does and `item_count` does not.
pub(super) fn is_plain_count(name: &str) -> bool {
    has_only(&words(name), &[COUNT, COUNTED, "n num number of total sum star http all 1"])
}

/// Whether it is the sum of other series.
pub(super) fn is_total(name: &str) -> bool {
    has_only(&words(name), &["total all sum overall aggregated count"])
}

/// Its words but those that say what is counted, which the packets and the bytes of one interface then share.
pub(super) fn without_quantity(name: &str) -> Vec<String> {
    let is_quantity = |word: &str| {
        let is_unit = Unit::parse(word).is_some_and(|unit| unit.quantity.is_some());
        is_unit || [COUNT, COUNTED, "octets ucast total per rate"].iter().any(|list| is_among(word, list))
    };
    // In rxkB/s the direction and the unit run together.
    let apart = |token: &str| match token.split_at_checked(2) {
        Some((side @ ("rx" | "tx"), unit)) if is_quantity(unit) => vec![side.to_owned()],
        _ => words(token),
    };
    name.split(' ').filter(|token| !is_quantity(token)).flat_map(apart).filter(|word| !is_quantity(word)).collect()
}

/// Whether it says nothing but that the column has values.
pub(super) fn is_generic(name: &str) -> bool {
    has_only(&words(name), &["value values sum"])
}

/// Whether it is the size of one arrival, and not of an interval's.
pub(super) fn is_item_size(name: &str) -> bool {
    let words = words(name);
    let is_volume = has(&words, "byte octets tokens total sum") || words.iter().any(|word| word.ends_with("bytes"));
    role(name) == Some(Role::Size) && !is_volume
}

pub(super) fn is_mean(name: &str) -> bool {
    has(&words(name), MEANS)
}

/// Whether it is a part of the traffic, or one side of it, that gives way to any other column.
pub(super) fn is_secondary(name: &str) -> bool {
    const SIZES: Words = "output generated completion cached cap captured header hdr payload window tcp udp";
    const COUNTS: Words = "error errors err failed failure failures retry retries dropped drops discards answered \
        abandoned multicast broadcast sample 2xx 3xx 4xx 5xx ok success max maximum min minimum peak";
    let words = words(&name.replace("/min", "").replace("per_min", ""));
    let is_lesser_side = match size_unit(name) {
        SizeUnit::Tokens => is_output_length(name) || has(&words, "total"),
        _ => role(name) == Some(Role::Size) && has(&words, "request"),
    };
    has(&words, SIZES) || has(&words, COUNTS) || is_lesser_side
}

/// Whether it is the length of a language model's answer.
pub(super) fn is_output_length(name: &str) -> bool {
    let words = words(name);
    has(&words, "output out generated completion response decode")
        && has(&words, "token tokens length len")
        && !has(&words, "max per time details")
}

/// Whether it lists the hashes of a request's blocks of input.
pub(super) fn is_prefix(name: &str) -> bool {
    words(name) == ["hash", "ids"]
}

/// `Some(true)` for what comes in, and `Some(false)` for what goes out.
pub(super) fn direction(name: &str) -> Option<bool> {
    let words = words(name);
    let says = |list: Words, prefix: &str| has(&words, list) || words.iter().any(|word| word.starts_with(prefix));
    let incoming = says("in hcin inbound ingress receive received recv down download toserver", "rx");
    let outgoing = says("out hcout outbound egress transmit transmitted sent send up upload toclient", "tx");
    (incoming != outgoing).then_some(incoming)
}

/// Whether the first cell of a row opens a summary of the rows above.
pub(super) fn is_footer(cell: &str) -> bool {
    const FOOTERS: Words = "total totals grand subtotal sum summary average avg mean median min minimum max maximum \
        count summe gesamt mittelwert moyenne";
    has_only(&words(cell), &[FOOTERS])
}

/// What a column of sizes counts. Inference logs call their tokens `input_length` and `output_length`.
pub(super) fn size_unit(name: &str) -> SizeUnit {
    let name = name.to_lowercase();
    let counts_tokens = ["token", "input_length", "output_length"].iter().any(|sign| name.contains(sign));
    if counts_tokens { SizeUnit::Tokens } else { SizeUnit::Bytes }
}

/// Words that together name a duration, the clearest first. A latency or a response time may include a wait.
const DURATIONS: [Words; 19] = [
    "service time",
    "service length",
    "duration",
    "durations",
    "runtime",
    "run time",
    "exec time",
    "execution time",
    "processing time",
    "handle time",
    "handling time",
    "aht",
    "call length",
    "request time",
    "time taken",
    "elapsed",
    "took",
    "response time",
    "latency",
];

/// The name's place in [`DURATIONS`], if it has one. A wait, a step of a request or a percentile is not its duration.
pub(super) fn duration_rank(name: &str) -> Option<usize> {
    const PARTS: Words = "wait waiting queue idle connect first ttft p50 p90 p95 p99 median max count bucket";
    let words = words(name);
    let is_named = |phrase: &Words| phrase.split(' ').all(|word| words.iter().any(|own| own == word));
    if has(&words, PARTS) { None } else { DURATIONS.iter().position(is_named) }
}

/// nginx's `request_time` and a call centre's average handling time are in seconds.
pub(super) fn duration_unit(name: &str) -> Option<TimeUnit> {
    time_unit(name).or((name == "request_time" || name.eq_ignore_ascii_case("aht")).then_some(TimeUnit::Seconds))
}

/// The unit in a name such as `time_ms` or `Time (µs)`.
pub(super) fn time_unit(name: &str) -> Option<TimeUnit> {
    let mut words = words(name);
    // "time of day" names no unit.
    words.retain(|word| !["day", "d", "h"].contains(&word.as_str()) || name.contains(['(', '[']));
    words.iter().rev().find_map(|word| TimeUnit::named(word))
}

/// What a name says about the values of a series.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Sense {
    pub unit: Unit,
    /// It is named as a cumulative counter often is.
    pub is_counter: bool,
    /// It is no amount per interval, or has been through arithmetic, and yet has no known unit.
    pub is_unclear: bool,
}

impl Sense {
    pub const NONE: Self = Self { unit: Unit::NONE, is_counter: false, is_unclear: false };

    /// Labels in braces are not read.
    pub fn of(name: &str) -> Self {
        let (before, rest) = name.split_once('{').unwrap_or((name, ""));
        let name = format!("{before}{}", rest.rsplit_once('}').map_or("", |(_, after)| after));
        let words = words(&name.replace('/', " per ").replace("persec", " per sec"));
        let mut unit = written_unit(&name).unwrap_or(Unit::NONE);
        // Prometheus' endings outrank every other word of a metric's name.
        let metric = name.rsplit('(').next().unwrap_or_default().split(['[', ')', ' ']).next().unwrap_or_default();
        let is_count = metric.ends_with("_count") && !has(&words, "byte octet token") || metric.ends_with("_bucket");
        if metric.ends_with("_total") || is_count {
            unit = if is_count { Unit::NONE } else { Unit { per: None, ..unit } };
        }
        unit.per = unit.per.or_else(|| named_period(&words)).or_else(|| query_period(&name));
        unit.quantity = if is_level(&name, &words, unit) {
            Some(Quantity::Level)
        } else if is_count && metric.contains("_bytes_") {
            Some(Quantity::Arrivals)
        } else {
            unit.quantity.or_else(|| named_quantity(&name, &words))
        };
        let is_snmp = words.first().is_some_and(|first| first == "if") && has(&words, "octets pkts");
        let is_rate = has(&words, "rate throughput bandwidth speed max maximum peak minimum") || has(&words, MEANS);
        // kb may be bits or bytes, where no convention says which.
        let is_either = unit.per.is_some() && has(&words, "kb mb gb") && !name.contains(['B', '/']);
        Self {
            unit,
            is_counter: !name.contains("increase(")
                && (is_snmp || has(&words, "total counter cumulative") || is_count && metric.contains("_bytes_")),
            is_unclear: is_rate && unit.per.is_none() || is_either || has_arithmetic(&name),
        }
    }
}

/// A rate such as `Mbps` or `kB/s`, or else an amount of bytes such as `KiB`.
fn written_unit(name: &str) -> Option<Unit> {
    let tokens = name.split(|c: char| !c.is_alphanumeric() && c != '/');
    let parse = |token: &str| Unit::parse(token.trim_start_matches("rx").trim_start_matches("tx"));
    let units: Vec<Unit> = tokens.filter(|token| token.len() > 1).filter_map(parse).collect();
    let by_words = words(name).into_iter().filter_map(|word| Unit::parse(&word).filter(|_| word.len() > 2));
    let units: Vec<Unit> = units.into_iter().chain(by_words).collect();
    let bytes = units.iter().find(|unit| unit.quantity == Some(Quantity::Bytes));
    match (units.iter().find(|unit| unit.per.is_some()), bytes) {
        (Some(rate), Some(bytes)) if rate.quantity.is_none() => Some(Unit { per: rate.per, ..*bytes }),
        (rate, bytes) => rate.or(bytes).copied(),
    }
}

/// From `per second`, `per 5 min` or `packets_sec`.
fn named_period(words: &[String]) -> Option<f64> {
    let is_traffic = |word: &str| is_among(word, COUNTED) && word.ends_with('s') || is_among(word, "bytes bits octets");
    if words.windows(2).any(|pair| is_traffic(&pair[0]) && is_among(&pair[1], "sec s")) {
        return Some(1.0);
    }
    let after = &words[words.iter().rposition(|word| word == "per")? + 1..];
    units::period(after.first()?).or_else(|| units::period(&after.get(..2)?.concat()))
}

/// Whether it is a query over the window that ends at each stamp.
pub(super) fn is_over_a_window(name: &str) -> bool {
    query_period(name).is_some()
}

/// From PromQL's `rate(x[5m])` and `increase(x[5m])`, and the names of its recording rules.
fn query_period(name: &str) -> Option<f64> {
    if name.contains("rate(") || name.contains(":rate") || name.contains(":irate") {
        return Some(1.0);
    }
    let sums = ["increase(", "count_over_time(", "bytes_over_time("];
    let (_, range) = sums.iter().find_map(|sum| name.split_once(sum))?.1.rsplit_once('[')?;
    units::period(range.split_once(']')?.0)
}

fn has_arithmetic(name: &str) -> bool {
    name.contains('(') && name.replace("(*)", "").contains('*') || name.replace(' ', "").contains(")/")
}

fn named_quantity(name: &str, words: &[String]) -> Option<Quantity> {
    match role(name) {
        Some(Role::Size) => Some(Quantity::Bytes),
        _ if has(words, COUNTED) || has(words, COUNT) || name.trim() == "n" => Some(Quantity::Arrivals),
        _ => None,
    }
}

/// Whether it is a gauge: how many there are at a moment, how long they take, how busy something is.
fn is_level(name: &str, words: &[String], unit: Unit) -> bool {
    const ALWAYS: Words = "active concurrent concurrency inflight flight pending cpu memory mem util utilization \
        percent pct ratio temperature depth gauge quantile";
    const UNLESS_TRAFFIC: Words = "user users thread threads vus connection connections sessions agents queue load";
    let is_traffic = unit.per.is_some() || unit.quantity.is_some() || has(words, COUNTED);
    let is_time = duration_rank(name).is_some() || has(words, "latency rtt seconds ms wait");
    let is_timing = is_time && !has(words, COUNT) && !has(words, "per");
    has(words, ALWAYS) || name.contains('%') || is_timing || !is_traffic && has(words, UNLESS_TRAFFIC)
}
