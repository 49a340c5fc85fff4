//! The planner's groups of options as flags, and the files that commands take.

use std::ops::Deref;
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use traffic_planner::front::{Options, Row, Times, as_flag};
use traffic_planner::traffic_core::message::Words;

pub struct Flags<Group> {
    group: Group,
    /// The names of those that were given.
    pub given: Vec<&'static str>,
}

impl<Group> Deref for Flags<Group> {
    type Target = Group;

    fn deref(&self) -> &Group {
        &self.group
    }
}

fn flag<Group: Options>(row: Row<Group>) -> Arg {
    let spec = row.spec.clone();
    let flag = Arg::new(spec.name)
        .long(spec.name)
        .help(Words::from(spec.help).spelled(as_flag))
        .help_heading(Group::HEADING)
        .visible_aliases(spec.aliases.iter().take(1))
        .aliases(spec.aliases.iter().skip(1))
        .conflicts_with_all(spec.conflicts);
    let Some(value) = spec.value else { return flag.action(ArgAction::SetTrue) };
    let flag = flag
        .value_name(value)
        .action(if spec.times == Times::Once { ArgAction::Set } else { ArgAction::Append })
        .value_delimiter((spec.times == Times::Listed).then_some(','))
        .allow_hyphen_values(spec.is_free_text);
    let flag = if spec.may_be_bare { flag.num_args(0..=1).default_missing_value("") } else { flag };
    if spec.choices.is_empty() {
        // A value is tried here, so that a bad one is reported as any other fault of usage is.
        let row = std::sync::Arc::new(row);
        return flag
            .value_parser(move |text: &str| row.apply(&mut Group::default(), Some(text)).map(|()| text.to_owned()));
    }
    let shown = |&(word, help): &(&'static str, &'static str)| {
        PossibleValue::new(word).help(Some(help).filter(|help| !help.is_empty()))
    };
    let hidden = spec.hidden_choices.iter().map(|word| PossibleValue::new(word).hide(true));
    flag.value_parser(PossibleValuesParser::new(spec.choices.iter().map(shown).chain(hidden)))
}

impl<Group: Options> Args for Flags<Group> {
    fn augment_args(command: Command) -> Command {
        command.args(Group::rows().into_iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<Group: Options> FromArgMatches for Flags<Group> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self { group: Group::default(), given: Vec::new() };
        flags.update_from_arg_matches(matches)?;
        Ok(flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for row in Group::rows() {
            let name = row.spec.name;
            if matches.value_source(name) != Some(ValueSource::CommandLine) {
                continue;
            }
            self.given.push(name);
            let texts = match row.spec.value {
                Some(_) => {
                    matches.get_many::<String>(name).into_iter().flatten().map(|text| Some(text.as_str())).collect()
                }
                None => vec![None],
            };
            for text in texts {
                row.apply(&mut self.group, text).map_err(|why| clap::Error::raw(ErrorKind::ValueValidation, why))?;
            }
        }
        Ok(())
    }
}

/// One or more files that form a trace.
#[derive(Args, Debug)]
pub struct Traces {
    /// A capture, log or table; several are read as one trace, and `-` is standard input
    #[arg(value_name = "TRACE", required = true)]
    pub paths: Vec<PathBuf>,
}

/// A trace, or a model file.
#[derive(Args, Debug)]
pub struct Subjects {
    /// A model file, or a capture, log or table; several are read as one trace, and `-` is standard input
    #[arg(value_name = "TRACE|MODEL", required = true)]
    pub paths: Vec<PathBuf>,
}
