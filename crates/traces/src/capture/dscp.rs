//! Classes of packets by their DSCP, the six bits of an IP header that ask for a kind of service (RFC 2474).

use std::str::FromStr;

use traffic_core::{MOST_CLASSES, Message, Trace, message, words};

use crate::error::quoted;
use crate::{Error, Result};

const CODE_POINTS: u8 = 64;
/// LE and CS1 ask for less than best effort (RFC 8622, RFC 4594).
const LOWER_EFFORT: [u8; 2] = [1, 8];
const REST: &str = "rest";

/// How a capture is split into classes by DSCP. What is not IP has the code point 0.
///
/// It parses from a list such as `EF,AF41+AF42`, after which all other packets are a last class. The default, which is
/// the empty list, makes a class of each code point that occurs, the most urgent first.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Dscp {
    classes: Vec<Vec<u8>>,
}

fn name_of(point: u8) -> String {
    match (point / 8, point % 8) {
        (0, 0) => "BE".to_owned(),
        (0, 1) => "LE".to_owned(),
        (5, 4) => "VA".to_owned(),
        (5, 6) => "EF".to_owned(),
        (class, 0) => format!("CS{class}"),
        (class @ 1..=4, drop @ (2 | 4 | 6)) => format!("AF{class}{}", drop / 2),
        _ => format!("DSCP{point}"),
    }
}

fn point_named(name: &str) -> Result<u8> {
    let upper = name.trim().to_ascii_uppercase();
    let number = if matches!(&upper[..], "CS0" | "DF") { Some(0) } else { upper.parse().ok() };
    (0..CODE_POINTS).find(|&point| number == Some(point) || name_of(point) == upper).ok_or_else(|| {
        Error::new("bad_dscp", words!("{name} is not a DSCP", name = quoted(name)))
            .with_help("write EF, AF41, CS3, BE or a number from 0 to 63")
    })
}

impl FromStr for Dscp {
    type Err = Error;

    fn from_str(list: &str) -> Result<Self> {
        let class = |names: &str| names.split('+').map(point_named).collect::<Result<Vec<u8>>>();
        let classes: Vec<Vec<u8>> = list.split(',').filter(|_| !list.is_empty()).map(class).collect::<Result<_>>()?;
        let mut points = classes.concat();
        points.sort_unstable();
        if let Some(twice) = points.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::new("bad_dscp", words!("{name} is named twice", name = name_of(twice[0]))));
        } else if classes.len() >= MOST_CLASSES {
            let problem = words!("there can be at most {most} classes, with the rest", most = MOST_CLASSES);
            return Err(Error::new("bad_dscp", problem).with_help("join some, as in AF41+AF42"));
        }
        Ok(Self { classes })
    }
}

impl Dscp {
    /// With a class for each of these code points if it has no list.
    pub(crate) fn settled(&self, points: &[u8]) -> Self {
        if !self.classes.is_empty() {
            return self.clone();
        }
        let mut is_there = [false; CODE_POINTS as usize];
        points.iter().for_each(|&point| is_there[usize::from(point)] = true);
        let mut found: Vec<u8> = (0..CODE_POINTS).rev().filter(|&point| is_there[usize::from(point)]).collect();
        found.sort_by_key(|point| LOWER_EFFORT.contains(point));
        Self { classes: found.into_iter().take(MOST_CLASSES - 1).map(|point| vec![point]).collect() }
    }

    /// The classes of the trace are code points, and become those of the list.
    pub(crate) fn applied(&self, trace: Trace) -> Result<(Trace, Vec<Message>)> {
        let class_of =
            |point: u8| self.classes.iter().position(|own| own.contains(&point)).unwrap_or(self.classes.len());
        let table: Vec<u8> = (0..CODE_POINTS).map(|point| class_of(point) as u8).collect();
        let classes: Vec<u8> = trace.classes().unwrap_or(&[]).iter().map(|&point| table[usize::from(point)]).collect();
        let name = |points: &Vec<u8>| points.iter().map(|&point| name_of(point)).collect::<Vec<_>>().join("+");
        let mut names: Vec<String> = self.classes.iter().map(name).collect();
        let empty = names.iter().zip(0..).filter(|(_, class)| !classes.contains(class));
        let doubts = empty.map(|(name, _)| message!("empty_class", "no packet is marked {name}", name)).collect();
        names.extend(classes.contains(&(names.len() as u8)).then(|| REST.to_owned()));
        Ok((trace.with_classes(classes, names)?, doubts))
    }
}

/// Those of a trace whose classes are still code points.
pub(crate) fn names_of_points() -> Vec<String> {
    (0..CODE_POINTS).map(name_of).collect()
}
