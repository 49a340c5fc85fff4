//! Errors and doubts as values: a code, the facts, and words that each front end spells in its own way.

mod words;

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};
pub use words::{Fact, Part, Shown, Spelling, Words, by_name};

/// An error or a doubt: a stable code, what is wrong, and what to do about it.
///
/// It displays as a sentence, in which a setting has the name of the method that sets it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Message {
    code: Cow<'static, str>,
    problem: Words,
    remedy: Option<Words>,
}

impl Message {
    #[doc(hidden)]
    pub fn new(code: &'static str, problem: impl Into<Words>) -> Self {
        Self { code: code.into(), problem: problem.into(), remedy: None }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_remedy(self, remedy: impl Into<Words>) -> Self {
        Self { remedy: Some(remedy.into()), ..self }
    }

    /// Puts these words before the problem, such as the name of a file.
    #[doc(hidden)]
    #[must_use]
    pub fn after(self, lead: Words) -> Self {
        Self { problem: lead.then(self.problem), ..self }
    }

    /// What kind of fault or doubt this is, such as `counts_hide_bursts`. Later releases keep it, and may change the
    /// words.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// The figures and names that it is about, in the order in which its words give them.
    pub fn facts(&self) -> impl Iterator<Item = &Fact> {
        self.problem.facts().chain(self.remedy.iter().flat_map(Words::facts))
    }

    /// The first fact of this name.
    pub fn fact(&self, name: &str) -> Option<&Fact> {
        self.facts().find(|fact| fact.name() == name)
    }

    #[doc(hidden)]
    pub fn problem(&self) -> &Words {
        &self.problem
    }

    #[doc(hidden)]
    pub fn remedy(&self) -> Option<&Words> {
        self.remedy.as_ref()
    }

    /// The problem and the remedy as one sentence.
    #[doc(hidden)]
    pub fn sentence(&self) -> Words {
        match &self.remedy {
            Some(remedy) => self.problem.clone().then("; ").then(remedy.clone()),
            None => self.problem.clone(),
        }
    }

    #[doc(hidden)]
    pub fn spelled(&self, spelling: Spelling) -> String {
        self.sentence().spelled(spelling)
    }
}

impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.sentence().fmt(out)
    }
}

impl Part for Message {
    fn words(&self, _: &'static str, _: &str) -> Words {
        self.sentence()
    }
}

/// Each message as it displays, for the released lists of sentences.
pub fn sentences(messages: &[Message]) -> Vec<String> {
    messages.iter().map(Message::to_string).collect()
}

/// A [`Message`] from its code, and the template and the facts of [`words!`](crate::words).
#[doc(hidden)]
#[macro_export]
macro_rules! message {
    ($code:literal, $($words:tt)+) => {
        $crate::Message::new($code, $crate::words!($($words)+))
    };
}
