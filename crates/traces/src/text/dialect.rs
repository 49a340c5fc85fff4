//! How a line falls into cells: by a delimiter, by keys, or by a layout's pattern.

use std::ops::Range;

use super::column::has_unit;
use super::date;
use super::json::{self, MOST_KEYS};
use super::layouts::Known;
use super::number::Decimal;
use super::table::Table;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Dialect {
    /// Each line is one cell.
    Column,
    Delimited(u8),
    /// Runs of spaces or tabs. With `true`, the words of a date stay together.
    Spaces(bool),
    /// Cells of fixed widths, which start at these bytes.
    Fixed(Vec<usize>),
    /// One object per line, with these keys. Nested keys are joined by dots.
    Json(Vec<String>),
    /// LTSV, with these labels.
    Labelled(Vec<String>),
    Pattern(&'static Known),
}

pub(super) type Cells = Vec<Range<usize>>;

impl Dialect {
    /// The dialect in which most lines of the sample have the most numbers and dates.
    pub fn detect(lines: &[&str]) -> Self {
        let most = |test: &dyn Fn(&str) -> bool| 2 * lines.iter().filter(|line| test(line)).count() > lines.len();
        if most(&|line| line.trim_start().starts_with(['{', '[']) && line.contains("\":")) {
            let mut keys = Vec::new();
            for line in lines {
                json::visit(json_object(line), "", &mut |key, _| add_key(&mut keys, key));
            }
            return Self::Json(keys);
        } else if most(&|line| line.contains('\t') && labelled(line).all(|cell| cell.is_some())) {
            let mut keys = Vec::new();
            lines.iter().flat_map(|line| labelled(line)).flatten().for_each(|(key, _)| add_key(&mut keys, key));
            return Self::Labelled(keys);
        }
        let candidates = [
            Self::Column,
            Self::Delimited(b'\t'),
            Self::Delimited(b';'),
            Self::Delimited(b'|'),
            Self::Delimited(b','),
            Self::Spaces(true),
        ];
        let judged = &lines[lines.len().saturating_sub(200)..];
        // Spaces also split dates and prose, so a delimiter that gives two readable cells wins over them.
        let rank = |dialect: &Self| {
            let score = dialect.score(judged);
            (matches!(dialect, Self::Delimited(_)) && score.0 >= 2, score)
        };
        let is_possible = |dialect: &Self| match *dialect {
            Self::Delimited(delimiter) => judged.iter().any(|line| line.as_bytes().contains(&delimiter)),
            _ => true,
        };
        let best = candidates.into_iter().filter(is_possible).rev().max_by_key(rank).unwrap_or(Self::Column);
        match best {
            Self::Delimited(b',') if commas_are_in_numbers(lines) => Self::Column,
            Self::Spaces(_) if spaces_are_in_numbers(lines) => Self::Column,
            Self::Spaces(_) => Self::Spaces(judged.iter().any(|line| line.contains(':'))),
            dialect => dialect,
        }
    }

    /// If a rule of dashes under the header gives each column's width, as in `sacct` and SQL clients. Spaces would not
    /// do there, since cells may be blank.
    pub fn ruled(table: &Table, lines: &[&str]) -> Option<Self> {
        let mut raw = table.lines().ok()?;
        let is_rule =
            |line: &str| line.starts_with('-') && line.contains("- -") && line.trim_matches(['-', ' ']).is_empty();
        let rule = (0..lines.len().min(8))
            .find_map(|_| raw.next().ok()?.filter(|own| is_rule(own.1)).map(|own| own.1.to_owned()))?;
        let starts: Vec<usize> = std::iter::once(0).chain(rule.match_indices(" -").map(|own| own.0 + 1)).collect();
        let fits = |line: &&&str| {
            starts[1..].iter().all(|start| line.as_bytes().get(start - 1).is_none_or(|&byte| byte == b' '))
        };
        (10 * lines.iter().filter(fits).count() >= 9 * lines.len()).then_some(Self::Fixed(starts))
    }

    /// The median number of readable cells in a line, then their total.
    fn score(&self, lines: &[&str]) -> (usize, usize) {
        let mut cells = Cells::new();
        let readable = |line: &&str| {
            self.split(line, &mut cells);
            let number = |cell: &str| {
                // A comma at the end is before an empty cell.
                Decimal::parse_any(cell).is_some()
                    && !cell.ends_with(',')
                    && (cells.len() == 1 || *self != Self::Delimited(b',') || !cell.contains(' '))
            };
            cells
                .iter()
                .map(|cell| &line[cell.clone()])
                .filter(|cell| number(cell) || date::parse(cell).is_some() || cells.len() > 1 && has_unit(cell))
                .count()
        };
        let mut counts: Vec<usize> = lines.iter().map(readable).collect();
        counts.sort_unstable();
        (counts.get(counts.len() / 2).copied().unwrap_or(0), counts.iter().sum())
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Column => "one column",
            Self::Delimited(b',') => "comma-separated table",
            Self::Delimited(b';') => "semicolon-separated table",
            Self::Delimited(b'\t') => "tab-separated table",
            Self::Delimited(_) => "bar-separated table",
            Self::Spaces(_) => "space-separated table",
            Self::Fixed(_) => "table of fixed widths",
            Self::Json(_) => "JSON Lines",
            Self::Labelled(_) => "LTSV",
            Self::Pattern(known) => known.layout.name,
        }
    }

    /// The columns' names, where the format itself gives them.
    pub fn names(&self) -> Option<Vec<String>> {
        match self {
            Self::Json(keys) | Self::Labelled(keys) => Some(keys.clone()),
            Self::Pattern(known) => Some(known.splitter()?.capture_names().flatten().map(str::to_owned).collect()),
            _ => None,
        }
    }

    /// Whether a quoted cell runs on into the next line.
    #[inline]
    pub fn has_open_quote(&self, line: &str) -> bool {
        matches!(self, Self::Delimited(_))
            && line.contains('"')
            && !is_comment(line)
            && !self.split(line, &mut Cells::new())
    }

    /// Finds the cells, trimmed and unquoted. Returns false if the line is not well formed.
    #[inline]
    pub fn split(&self, line: &str, cells: &mut Cells) -> bool {
        cells.clear();
        match self {
            Self::Column => cells.push(trimmed(line, 0..line.len())),
            Self::Delimited(delimiter) => return split_delimited(line, *delimiter, cells),
            Self::Spaces(dates) => split_spaces(line, *dates, cells),
            Self::Fixed(starts) => {
                // The widths count characters.
                let at = |place: usize| match line.is_ascii() {
                    true => place.min(line.len()),
                    false => line.char_indices().nth(place).map_or(line.len(), |own| own.0),
                };
                let ends = starts[1..].iter().map(|&next| at(next)).chain([line.len()]);
                cells.extend(starts.iter().zip(ends).map(|(&start, end)| trimmed(line, at(start)..end)));
            }
            Self::Json(keys) => {
                cells.resize(keys.len(), 0..0);
                return json::visit(json_object(line), "", &mut |key, value| set_cell(cells, keys, line, (key, value)));
            }
            Self::Labelled(keys) => {
                cells.resize(keys.len(), 0..0);
                return labelled(line).all(|cell| cell.map(|cell| set_cell(cells, keys, line, cell)).is_some());
            }
            Self::Pattern(known) => {
                let Some(groups) = known.splitter().and_then(|pattern| pattern.captures(line.as_bytes())) else {
                    return false;
                };
                // A pattern matches bytes, so a group might end within a character.
                let range = |group: Option<regex::bytes::Match>| {
                    group.map(|group| group.range()).filter(|range| line.get(range.clone()).is_some())
                };
                cells.extend(groups.iter().skip(1).map(|group| range(group).unwrap_or(0..0)));
            }
        }
        !cells.is_empty()
    }
}

pub(super) fn is_comment(line: &str) -> bool {
    let line = line.trim_start().trim_start_matches('"');
    (line.starts_with(['#', '%']) && !is_spreadsheet_error(line)) || line.starts_with("//") || line.starts_with("-- ")
}

/// A row whose first cell is #N/A, #DIV/0! or the like, or the ##### of a column that was too narrow.
fn is_spreadsheet_error(line: &str) -> bool {
    let (cell, rest) = line.split_at(line.find([',', ';', '\t', '"']).unwrap_or(line.len()));
    let name = cell.trim_end().trim_start_matches('#');
    let shouted = name.len() > 1 && name.chars().all(|c| c.is_uppercase() || "/0_!?".contains(c));
    (shouted && (name.ends_with(['!', '?']) || ["N/A", "NV"].contains(&name)))
        || (name.is_empty() && cell.len() > 2 && rest.contains(|c: char| c.is_ascii_digit()))
}

/// Empty rows, rules drawn by SQL clients, their "(12 rows)", the titles of InfluxDB's blocks, Markdown's fences,
/// and the brackets of a JSON array.
pub(super) fn is_filler(line: &str) -> bool {
    let line = line.trim();
    let row_count = line
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(" rows)"))
        .is_some_and(|count| count.parse::<u64>().is_ok());
    let drawn = line.chars().all(|c| c.is_whitespace() || ",;|\"[]-+=:\0".contains(c));
    let is_block_title =
        line.starts_with("tags: ") || line.strip_prefix("name: ").is_some_and(|name| !name.contains([' ', '\t']));
    row_count || is_block_title || line.starts_with("```") || (drawn && line != "-")
}

#[inline]
fn trimmed(line: &str, range: Range<usize>) -> Range<usize> {
    let cell = &line[range.clone()];
    if cell.bytes().next().is_some_and(|byte| byte.is_ascii_digit())
        && cell.bytes().next_back().is_some_and(|byte| byte.is_ascii_digit())
    {
        return range;
    }
    let blank = |c: char| c.is_whitespace() || c == '\u{200b}' || c == '\u{feff}';
    let cell = cell.trim_matches(blank);
    let unquoted = |quote: char| cell.strip_prefix(quote)?.strip_suffix(quote);
    let cell = unquoted('"').or_else(|| unquoted('\'')).unwrap_or(cell).trim_matches(blank);
    let start = cell.as_ptr() as usize - line.as_ptr() as usize;
    start..start + cell.len()
}

#[inline]
fn split_delimited(line: &str, delimiter: u8, cells: &mut Cells) -> bool {
    let (mut start, mut quoted) = (0, false);
    for (index, byte) in line.bytes().enumerate() {
        if byte == b'"' {
            // A quote inside an unquoted cell is just a character.
            quoted = !quoted && line[start..].trim_start().starts_with('"');
        } else if byte == delimiter && !quoted {
            cells.push(trimmed(line, start..index));
            start = index + 1;
        }
    }
    cells.push(trimmed(line, start..line.len()));
    !quoted
}

/// The words from an opening quote to its closing one are one cell.
fn join_quoted(line: &str, cells: &mut Cells) {
    let is_open = |cell: &Range<usize>| line[cell.clone()].strip_prefix('"').is_some_and(|rest| !rest.ends_with('"'));
    let last_close = cells.iter().rev().find(|cell| line[(*cell).clone()].ends_with('"')).map_or(0, |cell| cell.end);
    cells.dedup_by(|word, cell| {
        let joins = is_open(cell) && word.end <= last_close;
        if joins {
            cell.end = word.end;
        }
        joins
    });
}

fn split_spaces(line: &str, dates: bool, cells: &mut Cells) {
    const LONGEST_DATE: usize = 7;
    let offset = |word: &str| word.as_ptr() as usize - line.as_ptr() as usize;
    cells.extend(line.split_ascii_whitespace().map(|word| offset(word)..offset(word) + word.len()));
    if line.contains('"') {
        join_quoted(line, cells);
    }
    let mut first = 0;
    while dates && first < cells.len().min(16) {
        // A last word of plain digits is the next cell, unless the date would have no year without it.
        let parsed = |last: usize| {
            date::parse(line[cells[first].start..cells[last].end].trim_matches('"')).filter(|date| date.time.is_some())
        };
        let joined = |&last: &usize| {
            let is_number = line[cells[last].clone()].bytes().all(|byte| byte.is_ascii_digit());
            parsed(last).is_some_and(|date| !is_number || Some(date) != parsed(last - 1))
        };
        let timed =
            (first..cells.len().min(first + LONGEST_DATE)).find(|&word| line[cells[word].clone()].contains(':'));
        let lasts = timed.map_or(0..0, |timed| timed.max(first + 1)..cells.len().min(first + LONGEST_DATE));
        if let Some(last) = lasts.rev().find(joined) {
            cells[first].end = cells[last].end;
            cells.drain(first + 1..=last);
        }
        first += 1;
    }
    cells.iter_mut().for_each(|cell| *cell = trimmed(line, cell.clone()));
}

/// `name:value` cells with tabs between them.
fn labelled(line: &str) -> impl Iterator<Item = Option<(&str, &str)>> {
    let is_label = |label: &str| {
        label.starts_with(|c: char| c.is_ascii_alphabetic())
            && label.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
    };
    line.split('\t').map(move |cell| cell.split_once(':').filter(|(label, _)| is_label(label)))
}

fn add_key(keys: &mut Vec<String>, key: &str) {
    if keys.len() < MOST_KEYS && !keys.iter().any(|known| known == key) {
        keys.push(key.to_owned());
    }
}

/// `value` is a part of `line`.
fn set_cell(cells: &mut Cells, keys: &[String], line: &str, (key, value): (&str, &str)) {
    if let Some(index) = keys.iter().position(|known| known == key) {
        let start = value.as_ptr() as usize - line.as_ptr() as usize;
        cells[index] = trimmed(line, start..start + value.len());
    }
}

/// A line of JSON Lines, or of an array written one object to a line.
fn json_object(line: &str) -> &str {
    line.trim().trim_start_matches(['[', '\u{1e}']).trim_end_matches([',', ']'])
}

/// Whether lines such as `0,000168` are one number each, not two.
fn commas_are_in_numbers(lines: &[&str]) -> bool {
    let numbers: Vec<&str> =
        lines.iter().map(|line| line.trim()).filter(|line| Decimal::parse_any(line).is_some()).collect();
    let header = lines.iter().take_while(|line| Decimal::parse_any(line.trim()).is_none()).last();
    if numbers.len() * 4 < lines.len() * 3 - 2 * usize::from(header.is_some())
        || header.is_some_and(|header| header.contains(','))
    {
        return false;
    }
    let halves: Vec<(&str, &str)> = numbers.iter().filter_map(|line| line.split_once(',')).collect();
    let values: Vec<f64> =
        numbers.iter().filter_map(|line| Decimal::parse(line, crate::DecimalMark::Comma)).map(Decimal::value).collect();
    let repeats = halves.windows(2).filter(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1).count();
    let whole = numbers.iter().filter(|line| !line.contains(',')).count();
    header.is_some_and(|header| super::names::role(header).is_some())
        || halves.iter().any(|half| half.1.len() > 1 && half.1.starts_with('0'))
        || halves.iter().all(|half| half.0 == "0")
        || (repeats >= 5 && values.is_sorted())
        || (whole >= 2 && whole * 20 > numbers.len())
}

/// Whether lines such as `4 858` are one number each: they are if some lines, such as `562`, have no space.
fn spaces_are_in_numbers(lines: &[&str]) -> bool {
    let numbers: Vec<&str> =
        lines.iter().map(|line| line.trim()).filter(|line| Decimal::parse_any(line).is_some()).collect();
    numbers.len() + 3 >= lines.len() && numbers.iter().filter(|line| !line.contains(' ')).count() >= 2
}
