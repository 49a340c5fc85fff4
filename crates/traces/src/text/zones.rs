//! The time zone that follows a time of day.

/// What a written time says about its zone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Zone {
    Unstated,
    /// Minutes east of UTC.
    East(i64),
    /// A name that is not known, or that several zones share.
    Unknown,
}

/// Hours east of UTC. CST and BST are taken as the American and the British.
const ABBREVIATIONS: [(f64, &str); 25] = [
    (-10.0, "HST"),
    (-9.0, "AKST"),
    (-8.0, "PST AKDT"),
    (-7.0, "MST PDT"),
    (-6.0, "CST MDT"),
    (-5.0, "EST CDT COT PET"),
    (-4.0, "EDT CLT"),
    (-3.5, "NST"),
    (-3.0, "ADT BRT ART CLST"),
    (-2.5, "NDT"),
    (0.0, "UTC GMT UT WET"),
    (1.0, "CET MEZ WEST BST WAT"),
    (2.0, "CEST MESZ EET SAST CAT"),
    (3.0, "EEST MSK EAT TRT IDT"),
    (5.0, "PKT"),
    (5.75, "NPT"),
    (7.0, "ICT WIB"),
    (8.0, "SGT HKT AWST MYT PHT"),
    (9.0, "JST KST"),
    (9.5, "ACST"),
    (10.0, "AEST"),
    (10.5, "ACDT"),
    (11.0, "AEDT"),
    (12.0, "NZST"),
    (13.0, "NZDT"),
];

/// As Windows spells them before "Standard Time" or "Daylight Time", with their hours in winter.
const REGIONS: [(&str, f64); 16] = [
    ("Pacific", -8.0),
    ("Mountain", -7.0),
    ("Central", -6.0),
    ("Eastern", -5.0),
    ("Atlantic", -4.0),
    ("GMT", 0.0),
    ("Coordinated Universal", 0.0),
    ("W. Europe", 1.0),
    ("Romance", 1.0),
    ("Central Europe", 1.0),
    ("Central European", 1.0),
    ("India", 5.5),
    ("China", 8.0),
    ("Tokyo", 9.0),
    ("AUS Eastern", 10.0),
    ("New Zealand", 12.0),
];

impl Zone {
    /// An offset, an abbreviation or a name such as `Europe/Paris`; `None` if the word is no zone.
    pub(super) fn of_word(word: &str) -> Option<Self> {
        // Most stamps that have a zone have this one.
        if word == "Z" || word == "z" {
            return Some(Self::East(0));
        }
        let offset = word.trim_start_matches("UTC").trim_start_matches("GMT");
        if offset.starts_with(['+', '-']) {
            return parse_offset(offset).map(Self::East);
        }
        let is_shaped = (2..=4).contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_uppercase());
        if !is_shaped {
            return is_place(word).then_some(Self::Unknown);
        }
        match ABBREVIATIONS.iter().find(|zone| zone.1.split(' ').any(|name| name == word)) {
            Some(zone) => Some(Self::East((60.0 * zone.0) as i64)),
            None => is_abbreviation(word).then_some(Self::Unknown),
        }
    }

    /// Such as "W. Europe Summer Time".
    pub(super) fn spelled_out(name: &str) -> Self {
        let name = name.trim().trim_end_matches(" Time");
        let summer = name.strip_suffix(" Summer").or(name.strip_suffix(" Daylight"));
        let region = summer.unwrap_or(name.trim_end_matches(" Standard"));
        let known = REGIONS.iter().find(|known| known.0 == region);
        known.map_or(Self::Unknown, |known| Self::East((60.0 * known.1) as i64 + if summer.is_some() { 60 } else { 0 }))
    }

    /// An offset says more than a name beside it.
    pub(super) fn or(self, other: Self) -> Self {
        if matches!(self, Self::East(_)) || other == Self::Unstated { self } else { other }
    }
}

/// In a table that spaces divide, the next cell may look like one.
fn is_abbreviation(word: &str) -> bool {
    const OTHER_WORDS: [&str; 9] = ["GET", "PUT", "POST", "SET", "HIT", "OUT", "HOST", "LIST", "TEST"];
    word.len() > 2 && word.ends_with('T') && !OTHER_WORDS.contains(&word)
}

fn is_place(word: &str) -> bool {
    const AREAS: [&str; 8] = ["Africa", "America", "Asia", "Atlantic", "Australia", "Europe", "Indian", "Pacific"];
    word.split_once('/').is_some_and(|(area, _)| AREAS.contains(&area))
}

/// +01, +0100 or +01:00, in minutes.
fn parse_offset(zone: &str) -> Option<i64> {
    let digits = zone[1..].replacen(':', "", 1);
    let number = i64::from(digits.parse::<u16>().ok().filter(|_| digits.len() <= 4)?);
    let (hours, minutes) = if digits.len() <= 2 { (number, 0) } else { (number / 100, number % 100) };
    (hours <= 15 && minutes < 60).then(|| (hours * 60 + minutes) * if zone.starts_with('-') { -1 } else { 1 })
}
