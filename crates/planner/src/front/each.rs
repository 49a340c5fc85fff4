//! Puts one question to each of many series, exactly as it would be put to that series alone.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use traces::{Input, Member, Reader};
use traffic_core::message::Words;
use traffic_core::{Message, message};

use crate::error::{Error, Result};
use crate::fleet::{Fleet, Row, Standing};
use crate::front::capacities::{Capacities, Capacity};
use crate::front::loaded::Loaded;
use crate::front::options::queue::QueueOptions;
use crate::front::options::target::TargetOptions;
use crate::front::options::what_if::WhatIf;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress, Stream};
use crate::read::{self, name_of};
use crate::released::question::Question;
use crate::unknown::Unknown;
use crate::workload::Workload;

/// A message names no more rows of a table than this.
const MOST_LISTED: usize = 8;

/// The options of `size`, and what differs from one series to the next.
#[derive(Clone)]
pub struct EachQuestion {
    pub target: TargetOptions,
    pub queue: QueueOptions,
    pub what_if: WhatIf,
    pub capacities: Option<Capacities>,
    /// What lends its bursts to every series.
    pub sample: Option<Loaded>,
    /// Whether each row keeps all the keys of `size`.
    pub keeps_keys: bool,
}

/// One series before it is read.
struct Waiting {
    name: String,
    setting: Words,
    /// Its row among the capacities.
    place: Option<usize>,
    read: Box<dyn FnOnce() -> Result<Measured> + Send>,
}

impl EachQuestion {
    /// Finds the faults in the options, before a long read.
    pub fn check(&self) -> Result<()> {
        if !self.target.is_given() {
            return Err(Error::NoTarget);
        }
        self.target.question(&self.queue, &self.what_if).map(drop)
    }

    /// For what the inputs hold; see [`Reader::read_each`].
    pub fn of_inputs(
        &self,
        planner: &Planner,
        inputs: &[Input],
        reader: &Reader,
        column: Option<&str>,
    ) -> Result<Fleet> {
        self.check()?;
        // Among several files, one that cannot be read gets a row.
        if inputs.len() == 1 {
            read::refuse_models(inputs)?;
        }
        let (name, seed) = (name_of(inputs), planner.seed_of(Stream::Reading));
        let members = reader.clone().seed(seed).read_each(inputs, column)?;
        let waiting = |member: Member| Waiting {
            name: member.name.clone(),
            setting: member.setting.clone(),
            place: self.place_of(&member.name, &member.label),
            read: Box::new(move || read::measured(member.name.clone(), member.read()?, seed)),
        };
        Ok(self.answered(planner, name, members.list.into_iter().map(waiting).collect(), members.doubts))
    }

    /// For traffic that is in memory, each with its name.
    pub fn of_measured(&self, planner: &Planner, all: Vec<(String, Arc<Measured>)>) -> Result<Fleet> {
        self.check()?;
        let waiting = |(name, measured): (String, Arc<Measured>)| {
            let planner = planner.silent();
            let place = self.place_of(&name, "");
            Waiting { name, setting: Words::default(), place, read: Box::new(move || Ok(planner.copy_of(&measured))) }
        };
        Ok(self.answered(planner, "traffic in memory".to_owned(), all.into_iter().map(waiting).collect(), Vec::new()))
    }

    fn place_of(&self, name: &str, label: &str) -> Option<usize> {
        self.capacities.as_ref()?.place_of(name, label)
    }

    fn answered(&self, planner: &Planner, name: String, all: Vec<Waiting>, mut doubts: Vec<Message>) -> Fleet {
        if let Some(capacities) = &self.capacities {
            doubts.extend(capacities.doubts.iter().cloned().chain(unmatched(capacities, &all)));
        }
        let (total, done, silent) = (all.len(), AtomicUsize::new(0), planner.silent());
        let row = |Waiting { name, setting, place, read }: Waiting| {
            let own = self.capacities.as_ref().zip(place).map(|(capacities, place)| &capacities.rows[place]);
            let found = read().and_then(|measured| self.standing(&silent, measured, own));
            planner.progress(Progress::SizingEach(done.fetch_add(1, Ordering::Relaxed) + 1, total));
            Row { name, setting, found: found.map_err(|error| error.message()) }
        };
        Fleet::new(name, all.into_par_iter().with_max_len(1).map(row).collect(), doubts)
    }

    fn standing(&self, planner: &Planner, mut measured: Measured, own: Option<&Capacity>) -> Result<Standing> {
        let (question, what_if) = self.question_for(own)?;
        if let Some(sample) = &self.sample {
            measured = planner.with_bursts(measured, sample.subject())?;
        }
        let measured = what_if.apply_to_measured(measured)?;
        let question = if self.keeps_keys { question } else { question.for_text() };
        Ok(Standing::of(&measured, planner.advise(Workload::Measured(&measured), &question)?, self.keeps_keys))
    }

    fn question_for(&self, own: Option<&Capacity>) -> Result<(Question, WhatIf)> {
        let queue = own.map_or_else(|| self.queue.clone(), |own| self.queue.overridden_by(&own.queue));
        let what_if = WhatIf { growth: own.and_then(|own| own.growth).or(self.what_if.growth), ..self.what_if.clone() };
        let mut target = self.target.clone();
        if let Some(table) =
            self.capacities.as_ref().filter(|table| table.rows.iter().any(|row| row.queue.has_capacity()))
        {
            // What the table lists for some would otherwise be taken as 1 for the rest.
            let is_given = table.rows.iter().all(|row| queue.has_all_pools_of(&row.queue)) && queue.has_capacity();
            match target.find {
                None if is_given => target.find = Some(Unknown::Date),
                Some(find) if find.has_given_capacity() && !is_given => {
                    let problem = message!("no_capacity", "{file} does not say what it has", file = table.file);
                    return Err(Error::Front(Box::new(problem.with_remedy("add a row with its name"))));
                }
                _ => {}
            }
        }
        Ok((target.question(&queue, &what_if)?, what_if))
    }
}

/// The rows of the table that no series has, and the series that have no row.
fn unmatched(capacities: &Capacities, all: &[Waiting]) -> Vec<Message> {
    let listing = |names: Vec<&str>| {
        let more =
            if names.len() > MOST_LISTED { format!(" and {} more", names.len() - MOST_LISTED) } else { String::new() };
        (!names.is_empty()).then(|| names[..names.len().min(MOST_LISTED)].join(", ") + &more)
    };
    let is_unused = |place: &usize| all.iter().all(|series| series.place != Some(*place));
    let unused = (0..capacities.rows.len()).filter(is_unused).map(|place| &capacities.rows[place].name[..]);
    let unlisted = all.iter().filter(|series| series.place.is_none()).map(|series| &series.name[..]);
    let file = &capacities.file;
    let doubts = [
        listing(unused.collect()).map(|names| {
            message!("capacity_without_series", "{file} lists {names}, but no series is so named", file, names)
        }),
        listing(unlisted.collect()).map(|names| {
            message!(
                "series_without_capacity",
                "{file} has no row for {names}, so only the options apply there",
                file,
                names
            )
        }),
    ];
    doubts.into_iter().flatten().collect()
}
