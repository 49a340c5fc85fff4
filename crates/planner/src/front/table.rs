//! Options as data. The command line makes its flags and its help from the rows, and Python reads its keywords by them.

use traffic_core::message::Words;
use traffic_core::{Message, message, words};

use crate::error::{Error, Result};
use crate::front::units::Parsed;

/// A misspelt name is taken for one that is at least this like it, by Jaro's measure.
const LIKENESS: f64 = 0.7;

/// A group of options.
pub trait Options: Default + 'static {
    const HEADING: Option<&'static str> = None;

    fn rows() -> Vec<Row<Self>>;
}

/// A word that an option takes, its value, and any help.
pub(crate) type Choice<T> = (&'static str, T, &'static str);

/// How often an option may be given.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Times {
    #[default]
    Once,
    Repeated,
    /// Repeated, or with commas between its values.
    Listed,
}

/// All about an option but where its value goes.
#[derive(Debug, Clone, Default)]
pub struct Spec {
    /// With hyphens between its words.
    pub name: &'static str,
    /// What its value is called; `None` for a switch.
    pub value: Option<&'static str>,
    /// It names other options in backticks, as a message does.
    pub help: &'static str,
    pub times: Times,
    /// The words that it takes with their help, and others that are not shown.
    pub choices: Vec<(&'static str, &'static str)>,
    pub hidden_choices: &'static [&'static str],
    /// Only the first is shown.
    pub aliases: &'static [&'static str],
    pub conflicts: &'static [&'static str],
    /// Whether its value may start with a hyphen.
    pub is_free_text: bool,
    /// Whether it may also stand without a value. It then gets an empty one.
    pub may_be_bare: bool,
}

enum Setter<Group> {
    Value(fn(&mut Group, &str) -> Parsed<()>),
    Switch(fn(&mut Group) -> &mut bool),
}

pub struct Row<Group> {
    pub spec: Spec,
    setter: Setter<Group>,
}

impl<Group> Row<Group> {
    pub(crate) fn new(
        name: &'static str,
        value: &'static str,
        help: &'static str,
        set: fn(&mut Group, &str) -> Parsed<()>,
    ) -> Self {
        Self { spec: Spec { name, value: Some(value), help, ..Spec::default() }, setter: Setter::Value(set) }
    }

    pub(crate) fn switch(name: &'static str, help: &'static str, field: fn(&mut Group) -> &mut bool) -> Self {
        Self { spec: Spec { name, help, ..Spec::default() }, setter: Setter::Switch(field) }
    }

    pub(crate) fn repeated(mut self) -> Self {
        self.spec.times = Times::Repeated;
        self
    }

    pub(crate) fn listed(mut self) -> Self {
        self.spec.times = Times::Listed;
        self
    }

    pub(crate) fn among<T>(mut self, choices: &[Choice<T>]) -> Self {
        self.spec.choices = choices.iter().map(|choice| (choice.0, choice.2)).collect();
        self
    }

    pub(crate) fn also_taking(mut self, words: &'static [&'static str]) -> Self {
        self.spec.hidden_choices = words;
        self
    }

    pub(crate) fn also_named(mut self, aliases: &'static [&'static str]) -> Self {
        self.spec.aliases = aliases;
        self
    }

    pub(crate) fn not_with(mut self, others: &'static [&'static str]) -> Self {
        self.spec.conflicts = others;
        self
    }

    pub(crate) fn free_text(mut self) -> Self {
        self.spec.is_free_text = true;
        self
    }

    pub(crate) fn or_bare(mut self) -> Self {
        self.spec.may_be_bare = true;
        self
    }

    /// Takes one value; `None` turns a switch on.
    pub fn apply(&self, group: &mut Group, text: Option<&str>) -> Parsed<()> {
        match (&self.setter, text) {
            (Setter::Value(set), Some(text)) => return set(group, text),
            (Setter::Value(set), None) if self.spec.may_be_bare => return set(group, ""),
            (Setter::Switch(field), None) => *field(group) = true,
            (Setter::Value(_), None) => return Err("it needs a value".to_owned()),
            (Setter::Switch(_), Some(_)) => return Err("it is either on or off".to_owned()),
        }
        Ok(())
    }
}

pub(crate) fn set<T>(field: &mut Option<T>, value: Parsed<T>) -> Parsed<()> {
    *field = Some(value?);
    Ok(())
}

pub(crate) fn push<T>(field: &mut Vec<T>, value: Parsed<T>) -> Parsed<()> {
    field.push(value?);
    Ok(())
}

pub(crate) fn chosen<T: Copy>(choices: &[Choice<T>], text: &str) -> Parsed<T> {
    choices.iter().find(|choice| choice.0 == text).map(|choice| choice.1).ok_or_else(|| {
        format!("expected one of {}", choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(", "))
    })
}

/// Options that were given by name, from which each group takes its own.
pub struct Keywords {
    /// Each name with one of its values.
    left: Vec<(String, Option<String>)>,
    /// The options of the groups so far, and whether each was given.
    known: Vec<(Spec, bool)>,
}

impl Keywords {
    /// A name may have underscores for its hyphens, and one at its end.
    pub fn new(given: Vec<(String, Option<String>)>) -> Self {
        let left =
            given.into_iter().map(|(name, value)| (name.trim_end_matches('_').replace('_', "-"), value)).collect();
        Self { left, known: Vec::new() }
    }

    pub fn take<Group: Options>(&mut self) -> Result<Group> {
        let mut group = Group::default();
        for row in Group::rows() {
            let is_own =
                |(name, _): &mut (String, _)| name == row.spec.name || row.spec.aliases.contains(&name.as_str());
            let values: Vec<Option<String>> = self.left.extract_if(.., is_own).map(|given| given.1).collect();
            let setting = Words::setting(row.spec.name, None);
            if values.len() > 1 && row.spec.times == Times::Once {
                return Err(Error::usage(message!(
                    "list_for_one_value",
                    "{setting} takes one value, not a list",
                    setting
                )));
            }
            for value in &values {
                let texts = match value {
                    Some(list) if row.spec.times == Times::Listed => list.split(',').map(Some).collect(),
                    value => vec![value.as_deref()],
                };
                for text in texts {
                    row.apply(&mut group, text).map_err(|reason| Error::usage(bad_value(&setting, text, &reason)))?;
                }
            }
            self.known.push((row.spec, !values.is_empty()));
        }
        Ok(group)
    }

    /// Refuses a name that no group took, and options that do not go together.
    pub fn finish(self) -> Result<()> {
        if let Some((unknown, _)) = self.left.first() {
            let likeness = |spec: &Spec| strsim::jaro(unknown, spec.name);
            let nearest = self.known.iter().map(|known| &known.0).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
            let problem = message!("unknown_setting", "there is no option {name}", name = unknown.replace('-', "_"));
            return Err(Error::usage(match nearest.filter(|spec| likeness(spec) > LIKENESS) {
                Some(spec) => problem.with_remedy(words!("try {nearest}", nearest = Words::setting(spec.name, None))),
                None => problem,
            }));
        }
        let given = || self.known.iter().filter(|known| known.1).map(|known| &known.0);
        for spec in given() {
            if let Some(other) = given().find(|other| spec.conflicts.contains(&other.name)) {
                let [setting, other] = [spec.name, other.name].map(|name| Words::setting(name, None));
                let problem = message!("settings_conflict", "{setting} cannot be used with {other}", setting, other);
                return Err(Error::usage(problem.with_remedy("leave out one")));
            }
        }
        Ok(())
    }
}

fn bad_value(setting: &Words, text: Option<&str>, reason: &str) -> Message {
    match text {
        Some(value) => {
            message!("bad_setting", "invalid value '{value}' for {setting}: {reason}", value, setting, reason)
        }
        None => message!("bad_setting", "{setting} is not a switch: {reason}", setting, reason),
    }
}
