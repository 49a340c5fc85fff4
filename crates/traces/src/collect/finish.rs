//! From all rows to the traffic: their order, odd stamps, ties and the window.

use std::ops::Range;

use traffic_core::message::{Words, sentences};
use traffic_core::{Message, words};

use super::Collector;
use crate::clock::Clock;
use crate::moment::empty_window;
use crate::outliers::{self, stragglers, stray_warning, strays};
use crate::rows::Meaning;
use crate::{Error, Reading, Result, Traffic, files, intervals};

impl Collector<'_> {
    pub fn finish(mut self) -> Result<Reading> {
        let mut contents = self.contents.ok_or_else(|| Error::new("no_input", "there is no file to read"))?;
        self.warnings.extend(files::silence_warning(self.extents(contents.meaning)));
        if let (Meaning::StampedCounts(stated), true) = (contents.meaning, self.several_files) {
            let (rows, step) =
                files::joined(self.counts.rows(0..self.counts.len()).collect(), &self.files, &mut self.warnings);
            self.counts = rows.into_iter().collect();
            contents.meaning = Meaning::StampedCounts(step.or(stated));
        }
        let (description, bytes_counted) =
            (self.descriptions.join(" + "), Words::join(self.bytes_counted.clone(), " + "));
        let zoning = self.zones.zoning(self.options.time_zone.as_deref());
        if !contents.meaning.is_arrivals() {
            let (series, has_stragglers) =
                intervals::assemble(self.counts, contents, self.place, self.options, &mut self.warnings)?;
            let description = format!("{description}, per {} s", series.slot());
            let resolution = Some(series.slot());
            return Ok(Reading {
                traffic: Traffic::Counts(series.with_size_unit(contents.columns.size_unit)),
                description,
                evidence: self.evidence,
                warnings: sentences(&self.warnings),
                doubts: self.warnings,
                resolution,
                coarse_clock: false,
                is_capture: false,
                from: self.options.from,
                bytes_counted: bytes_counted.to_string(),
                bytes_counted_words: bytes_counted,
                directions: Vec::new(),
                has_stragglers,
                zoning,
            });
        }
        if !self.is_sorted {
            self.held.sort();
        }
        let mut has_stragglers = false;
        if contents.meaning != Meaning::Gaps {
            self.leave_out_all_but(strays(self.held.times.len(), |index| self.held.times[index]));
            has_stragglers = self.settle_stragglers(contents.meaning == Meaning::Stamps);
        }
        let clock = if contents.meaning == Meaning::Ends {
            let clock = self.settle_ties();
            self.move_to_starts(clock);
            has_stragglers |= self.start_with_the_rest(self.longest.1.clone());
            self.cut_window()?;
            clock
        } else {
            self.cut_window()?;
            self.settle_ties()
        };
        self.warnings.extend(clock.and_then(|clock| clock.warning(self.options.ties)));
        let trace = self.held.into_trace(contents.columns)?;
        self.warnings.extend(outliers::duration_warning(&trace, self.longest.1.as_deref()));
        if !self.is_capture {
            self.warnings.extend(outliers::size_warning(&trace, self.largest.1.as_deref()));
        }
        Ok(Reading {
            traffic: Traffic::Arrivals(trace),
            description,
            evidence: self.evidence,
            warnings: sentences(&self.warnings),
            doubts: self.warnings,
            resolution: clock.map(|clock| clock.tick as f64 / 1e9),
            coarse_clock: clock.is_some_and(Clock::is_coarse),
            is_capture: self.is_capture,
            from: self.options.from,
            bytes_counted: bytes_counted.to_string(),
            bytes_counted_words: bytes_counted,
            directions: Vec::new(),
            has_stragglers,
            zoning,
        })
    }

    fn settle_ties(&mut self) -> Option<Clock> {
        let clock = Clock::of(&self.held.times)?;
        if clock.spreads(self.options.ties) {
            clock.spread(&mut self.held.times, self.options.seed);
        }
        Some(clock)
    }

    /// Ties that were kept move by whole ticks. Finer steps would hide the clock, and leave a clump before each tick.
    fn move_to_starts(&mut self, clock: Option<Clock>) {
        let tick =
            clock.filter(|clock| clock.is_coarse() && !clock.spreads(self.options.ties)).map_or(1, |clock| clock.tick);
        for (time, &duration) in self.held.times.iter_mut().zip(&self.held.durations) {
            *time = time.saturating_sub((duration as i64 + tick / 2) / tick * tick);
        }
        self.held.sort();
    }

    fn place_of(&self, time: i64) -> Option<String> {
        self.extremes.iter().find(|extreme| extreme.0 == time).map(|extreme| extreme.1.clone())
    }

    fn name_all_but(&mut self, kept: &Range<usize>, are_left_out: bool) {
        for &time in self.held.times[..kept.start].iter().chain(&self.held.times[kept.end..]) {
            self.warnings.push(stray_warning(time, self.place_of(time).as_deref(), are_left_out));
        }
    }

    fn leave_out_all_but(&mut self, kept: Range<usize>) {
        self.name_all_but(&kept, true);
        self.held.keep(kept);
    }

    fn without_stragglers(&self) -> Range<usize> {
        stragglers(self.held.times.len(), |index| self.held.times[index])
    }

    /// Returns whether there are any.
    fn settle_stragglers(&mut self, are_starts: bool) -> bool {
        let first = self.held.times.first().and_then(|&time| self.place_of(time));
        let has_early_starts = are_starts && self.start_with_the_rest(first);
        let kept = self.without_stragglers();
        let has_stragglers = kept.len() < self.held.times.len();
        if self.options.without_stragglers {
            self.leave_out_all_but(kept);
        } else {
            self.name_all_but(&kept, false);
        }
        has_early_starts || has_stragglers
    }

    /// Early stragglers that are still in service when the rest begins are cut to begin with it. Returns whether there
    /// are any.
    fn start_with_the_rest(&mut self, place: Option<String>) -> bool {
        let first = self.without_stragglers().start;
        let Some(&start) = self.held.times.get(first) else { return false };
        let mut count = 0;
        for (time, duration) in self.held.times[..first].iter_mut().zip(&mut self.held.durations) {
            let Some(left) = duration.checked_sub(start.abs_diff(*time)) else { continue };
            count += 1;
            if self.options.without_stragglers {
                (*time, *duration) = (start, left);
            }
        }
        if count > 0 && self.options.without_stragglers {
            self.held.sort();
            self.warnings.push(outliers::early_start_warning(count, place.as_deref()));
        }
        count > 0
    }

    fn cut_window(&mut self) -> Result<()> {
        let (Some(&first), Some(&last)) = (self.held.times.first(), self.held.times.last()) else {
            return Err(no_arrivals(&self.warnings));
        };
        let window = self.options.window(first);
        let index = |limit: i64| self.held.times.partition_point(|&time| time < limit);
        let range = index(window.start)..index(window.end);
        if range.is_empty() {
            return Err(empty_window(first, last));
        }
        self.held.keep(range);
        Ok(())
    }
}

fn no_arrivals(warnings: &[Message]) -> Error {
    let reasons = Words::join(warnings.iter().map(|warning| words!("; {warning}", warning)), "");
    Error::new("no_arrivals", words!("there is no timed packet or row{reasons}", reasons))
        .with_help("check the file, and any filter")
}
