//! Keeps account of which rows each of several files added.

use traffic_core::message;

use super::Collector;
use crate::files::{self, Extent, File};
use crate::rows::Meaning;

impl Collector<'_> {
    pub(super) fn add_file(&mut self, name: &str) {
        let (name, meaning) = (name.to_owned(), self.contents.map(|contents| contents.meaning));
        let mut file = File { name, rows: self.file.first_row..self.held.times.len() };
        if matches!(meaning, Some(Meaning::Stamps | Meaning::Ends)) {
            self.held.sort_from(file.rows.start);
            self.warnings.extend(files::drop_copies(&mut self.held, &self.files, &mut file));
        } else if meaning != Some(Meaning::Gaps) {
            file.rows = self.files.last().map_or(0, |last| last.rows.end)..self.counts.len();
        }
        if matches!(meaning, Some(Meaning::Gaps | Meaning::BareCounts))
            && let Some(twin) = self.files.iter().find(|earlier| self.has_same_values(earlier, &file))
        {
            let (own, other) = (&file.name, &twin.name);
            self.warnings.push(message!(
                "file_twice",
                "{own} holds the same values as {other}: the file is there twice, and is read twice",
                own,
                other
            ));
        }
        self.files.push(file);
    }

    /// For files without stamps. Each file of gaps but the first starts with the last arrival of the one before.
    fn has_same_values(&self, first: &File, second: &File) -> bool {
        if self.counts.is_empty() {
            let gaps = |file: &File| {
                self.held.times[file.rows.start.saturating_sub(1)..file.rows.end]
                    .windows(2)
                    .map(|pair| pair[1] - pair[0])
            };
            return gaps(first).eq(gaps(second));
        }
        let values = |file: &File| self.counts.rows(file.rows.clone()).map(|row| (row.count, row.size));
        values(first).eq(values(second))
    }

    /// Of the files that have stamps.
    pub(super) fn extents(&self, meaning: Meaning) -> Vec<Extent<'_>> {
        let mut extents = Vec::new();
        for File { name, rows } in self.files.iter().filter(|file| !file.rows.is_empty()) {
            let (first, last) = match meaning {
                Meaning::Stamps | Meaning::Ends => (self.held.times[rows.start], self.held.times[rows.end - 1]),
                Meaning::StampedCounts(_) => self
                    .counts
                    .rows(rows.clone())
                    .fold((i64::MAX, i64::MIN), |(first, last), row| (first.min(row.time), last.max(row.time))),
                Meaning::Gaps | Meaning::BareCounts => continue,
            };
            extents.push(Extent { name, first, last, rows: rows.len() });
        }
        extents
    }
}
