//! `--each`, which `size` and `report` share.

use std::path::{Path, PathBuf};

use traffic_planner::front::{
    BurstsOption, Capacities, EachOptions, EachQuestion, Fleet, Inputs, QueueOptions, ReadOptions, TargetOptions,
    WhatIf,
};

use crate::console::Console;
use crate::extension::{Content, Extension};
use crate::failure::{Failure, Result};
use crate::load;
use crate::output::Output;

pub fn is_asked(options: &EachOptions) -> Result<bool> {
    if options.each.is_none() && options.capacities.is_some() {
        return Err(Failure::usage("--capacities says what each of many series has").with_help("add --each"));
    }
    Ok(options.each.is_some())
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Page,
    Csv,
    Json,
}

impl Form {
    fn of(path: &Path) -> Self {
        match &Extension::of(path).format[..] {
            "html" | "htm" => Self::Page,
            "json" => Self::Json,
            _ => Self::Csv,
        }
    }

    fn content(self) -> Content {
        match self {
            Self::Page => Content::PAGE,
            Self::Csv => Content::new("a table as CSV", &["csv"]),
            Self::Json => Content::new("the answers as JSON", &["json"]),
        }
    }

    fn text(self, fleet: &Fleet) -> Result<String> {
        Ok(match self {
            Self::Page => fleet.html(),
            Self::Csv => fleet.csv(),
            Self::Json => serde_json::to_string(fleet).map_err(|error| Failure::new(error.to_string()))? + "\n",
        })
    }
}

pub struct Sizing<'a> {
    pub target: &'a TargetOptions,
    pub queue: &'a QueueOptions,
    pub what_if: &'a WhatIf,
    pub each: &'a EachOptions,
    pub bursts: &'a BurstsOption,
    pub read: &'a ReadOptions,
}

impl Sizing<'_> {
    /// Without a `form`, each output's name gives one.
    pub fn run(&self, paths: &[PathBuf], outputs: &[PathBuf], form: Option<Form>, console: &Console) -> Result<()> {
        let (paths, column) = self.inputs_and_column(paths)?;
        let forms: Vec<Form> = outputs.iter().map(|path| form.unwrap_or_else(|| Form::of(path))).collect();
        let mut question = EachQuestion {
            target: self.target.clone(),
            queue: self.queue.clone(),
            what_if: self.what_if.clone(),
            capacities: None,
            sample: None,
            keeps_keys: console.json || forms.contains(&Form::Json),
        };
        question.check()?;
        let files = self.created(&paths, outputs, &forms, console)?;
        if let Some(path) = &self.each.capacities {
            question.capacities = Some(Capacities::read(&Inputs::open(std::slice::from_ref(path))?.list[0])?);
        }
        let mut reader = self.read.sizing_reader()?;
        if let Some(path) = &self.bursts.sample {
            let (for_series, for_sample) = self.read.parted();
            (reader, question.sample) =
                (for_series.modelling_reader()?, Some(load::sample(path, &for_sample, console)?));
        }

        let inputs = Inputs::open(&paths)?;
        console.progress(format!("reading {}", inputs.name()));
        let fleet = question.of_inputs(&console.planner, &inputs.list, &reader, column)?;
        console.note(format!("read {}: {}", inputs.name(), fleet.description()));
        console.doubt(fleet.warnings());
        let is_piped = files.iter().any(Output::is_standard);
        for (file, form) in files.into_iter().zip(forms) {
            file.write_text(&form.text(&fleet)?)?;
        }
        console.answer(&fleet, if is_piped { String::new() } else { fleet.to_string() })?;
        match fleet.counts() {
            [_, 0] => Err(Failure::new("no series has an answer").with_help("each row gives its reason")),
            _ => Ok(()),
        }
    }

    /// In `--each FILE` the file is taken for the option's value.
    fn inputs_and_column(&self, paths: &[PathBuf]) -> Result<(Vec<PathBuf>, Option<&str>)> {
        match self.each.column() {
            Some(file) if paths.is_empty() || Path::new(file).is_file() && Path::new(file).extension().is_some() => {
                Ok((std::iter::once(file.into()).chain(paths.iter().cloned()).collect(), None))
            }
            None if paths.is_empty() => {
                Err(Failure::usage("there is no file to read").with_help("name it before --each"))
            }
            column => Ok((paths.to_vec(), column)),
        }
    }

    fn created(
        &self,
        paths: &[PathBuf],
        outputs: &[PathBuf],
        forms: &[Form],
        console: &Console,
    ) -> Result<Vec<Output>> {
        let inputs: Vec<PathBuf> =
            paths.iter().chain(&self.each.capacities).chain(&self.bursts.sample).cloned().collect();
        Output::create_all(outputs, forms.iter().map(|form| form.content()), &inputs, console)
    }
}

pub fn refuse_classes(classes: &crate::load::Classes) -> Result<()> {
    if classes.is_given() {
        return Err(Failure::usage("--mix, --grow and --dscp are for one link, and --each sizes many")
            .with_help("leave out one"));
    }
    Ok(())
}
