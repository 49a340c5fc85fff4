//! A result's JSON and its page are those of the `traffic` command, whoever makes them, so they spell settings as it does.

/// A [`Spelling`](traffic_core::message::Spelling), such as `--bin 1s`.
pub fn as_flag(name: &str, value: Option<&str>) -> String {
    value.map_or_else(|| format!("--{name}"), |value| format!("--{name} {value}"))
}
