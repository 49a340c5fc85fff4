//! Text in which facts and settings stay apart from the prose around them.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};

/// How a front end writes a setting, from its name and perhaps a value: as a flag, say, or as a keyword.
pub type Spelling = fn(&str, Option<&str>) -> String;

/// The libraries' own spelling, such as `time_unit = ms`.
pub fn by_name(name: &str, value: Option<&str>) -> String {
    let name = name.replace('-', "_");
    value.map_or_else(|| format!("`{name}`"), |value| format!("`{name} = {value}`"))
}

/// A figure or a name in a [`Message`](crate::Message).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Fact {
    name: Cow<'static, str>,
    text: String,
    number: Option<f64>,
}

impl Fact {
    /// What it is, such as `column`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// As the message gives it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Its value before rounding, if it is a finite number. Times are seconds.
    pub fn number(&self) -> Option<f64> {
        self.number
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
enum Piece {
    Prose(Cow<'static, str>),
    Fact(Fact),
    Setting { name: Cow<'static, str>, value: Option<Words> },
}

/// Made by [`words!`](crate::words), or from a literal without facts.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Words(Vec<Piece>);

impl Words {
    /// Only the template is parsed, so that a user's text is never taken for a setting.
    pub fn fill(template: &'static str, parts: &[(&'static str, &dyn Part)]) -> Self {
        let mut words = Self::default();
        for (index, stretch) in template.split('`').enumerate() {
            let is_setting = index % 2 == 1;
            words = words.then(match stretch.split_once(' ') {
                _ if !is_setting => Self::with_facts(stretch, parts),
                Some((name, value)) => Self::setting(name, Some(Self::with_facts(value, parts))),
                None => Self::setting(stretch, None),
            });
        }
        words
    }

    fn with_facts(mut rest: &'static str, parts: &[(&'static str, &dyn Part)]) -> Self {
        let mut words = Self::default();
        while let Some((before, after)) = rest.split_once('{')
            && let Some((hole, after)) = after.split_once('}')
        {
            let (name, format) = hole.split_once(':').unwrap_or((hole, ""));
            let Some((_, part)) = parts.iter().find(|part| part.0 == name) else { break };
            words.0.push(Piece::Prose(before.into()));
            (words, rest) = (words.then(part.words(name, format)), after);
        }
        words.0.push(Piece::Prose(rest.into()));
        words
    }

    pub fn setting(name: &'static str, value: Option<Self>) -> Self {
        Self(vec![Piece::Setting { name: name.into(), value }])
    }

    fn fact(name: &'static str, text: String, number: Option<f64>) -> Self {
        Self(vec![Piece::Fact(Fact { name: name.into(), text, number: number.filter(|number| number.is_finite()) })])
    }

    #[must_use]
    pub fn then(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0.into_iter().filter(|piece| *piece != Piece::Prose("".into())));
        self
    }

    pub fn join(list: impl IntoIterator<Item = Self>, between: &'static str) -> Self {
        list.into_iter().reduce(|all, next| all.then(between).then(next)).unwrap_or_default()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn facts(&self) -> impl Iterator<Item = &Fact> {
        let mut facts = Vec::new();
        for piece in &self.0 {
            match piece {
                Piece::Fact(fact) => facts.push(fact),
                Piece::Setting { value: Some(value), .. } => facts.extend(value.facts()),
                _ => {}
            }
        }
        facts.into_iter()
    }

    pub fn spelled(&self, spelling: Spelling) -> String {
        let mut text = String::new();
        for piece in &self.0 {
            match piece {
                Piece::Prose(prose) => text += prose,
                Piece::Fact(fact) => text += &fact.text,
                Piece::Setting { name, value } => {
                    text += &spelling(name, value.as_ref().map(|value| value.spelled(spelling)).as_deref());
                }
            }
        }
        text
    }
}

impl fmt::Display for Words {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.spelled(by_name))
    }
}

/// A literal may name settings.
impl From<&'static str> for Words {
    fn from(template: &'static str) -> Self {
        Self::fill(template, &[])
    }
}

/// Any other text stays as it is.
impl From<String> for Words {
    fn from(text: String) -> Self {
        if text.is_empty() { Self::default() } else { Self(vec![Piece::Prose(text.into())]) }
    }
}

/// What can fill a hole of a template.
pub trait Part {
    /// `format` is what follows the name's colon.
    fn words(&self, name: &'static str, format: &str) -> Words;
}

/// A number with its own text, such as a time with its unit.
pub struct Shown(pub f64, pub String);

impl fmt::Display for Shown {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.1)
    }
}

impl Part for Shown {
    fn words(&self, name: &'static str, _: &str) -> Words {
        Words::fact(name, self.1.clone(), Some(self.0))
    }
}

impl Part for Words {
    fn words(&self, _: &'static str, _: &str) -> Words {
        self.clone()
    }
}

impl Part for str {
    fn words(&self, name: &'static str, _: &str) -> Words {
        Words::fact(name, self.to_owned(), None)
    }
}

impl Part for String {
    fn words(&self, name: &'static str, format: &str) -> Words {
        self.as_str().words(name, format)
    }
}

impl<T: Part + ?Sized> Part for &T {
    fn words(&self, name: &'static str, format: &str) -> Words {
        (**self).words(name, format)
    }
}

/// It takes the formats `.3`, `+.3`, `e` and `.1e`.
impl Part for f64 {
    fn words(&self, name: &'static str, format: &str) -> Words {
        let digits = format.trim_matches(['+', '.', 'e']).parse::<usize>().ok();
        let text = match (digits, format.ends_with('e')) {
            (Some(digits), true) => format!("{self:.digits$e}"),
            (Some(digits), false) if format.starts_with('+') => format!("{self:+.digits$}"),
            (Some(digits), false) => format!("{self:.digits$}"),
            (None, true) => format!("{self:e}"),
            (None, false) => self.to_string(),
        };
        Words::fact(name, text, Some(*self))
    }
}

macro_rules! whole_parts {
    ($($whole:ty),*) => {$(
        impl Part for $whole {
            fn words(&self, name: &'static str, _: &str) -> Words {
                Words::fact(name, self.to_string(), Some(*self as f64))
            }
        }
    )*};
}

whole_parts!(u8, u16, u32, u64, usize, i32, i64);

/// [`Words`] from a template and its named facts, as for `format!`. A setting stands in backticks, with any value:
///
/// ```
/// let words = traffic_core::words!("{column} has no unit; pass `time-unit {unit}`", column = "\"t\"", unit = "ms");
/// assert_eq!(words.to_string(), "\"t\" has no unit; pass `time_unit = ms`");
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! words {
    (@value $name:ident) => { $name };
    (@value $name:ident $value:expr) => { $value };
    ($template:literal $(, $name:ident $(= $value:expr)?)* $(,)?) => {
        match ($(&$crate::words!(@value $name $($value)?),)*) {
            ($($name,)*) => {
                // The compiler checks that the holes and the facts agree. `concat!` keeps it from capturing any.
                let _ = format_args!(concat!($template) $(, $name = $name)*);
                $crate::message::Words::fill($template, &[$((stringify!($name), &$name)),*])
            }
        }
    };
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_front_end_spells_the_settings_and_never_the_users_text() {
        let (column, gap) = ("`bin` {gap} --bin", 1234.567);
        let words = words!("{column} is {gap:.1} s apart; pass `bin {gap:.0e}` or `ties`", column, gap);
        let shout = |name: &str, value: Option<&str>| format!("{}:{}", name.to_uppercase(), value.unwrap_or("?"));
        assert_eq!(words.spelled(shout), "`bin` {gap} --bin is 1234.6 s apart; pass BIN:1e3 or TIES:?");
        let facts: Vec<_> = words.facts().map(|fact| (fact.name(), fact.number())).collect();
        assert_eq!(facts, [("column", None), ("gap", Some(gap)), ("gap", Some(gap))]);
    }
}
