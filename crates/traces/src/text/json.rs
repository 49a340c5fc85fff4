//! JSON, one level at a time. Values stay as they were written, so that no digit is lost.

use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

/// Keys beyond this many are not columns.
pub(super) const MOST_KEYS: usize = 256;
/// Nor are those of objects that lie deeper.
const DEEPEST_KEY: usize = 3;

/// The members of an object, in order; `None` if the text is anything else.
pub(crate) fn members(object: &str) -> Option<Vec<(String, &str)>> {
    struct Members;
    impl<'a> Visitor<'a> for Members {
        type Value = Vec<(String, &'a str)>;

        fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
            formatter.write_str("an object")
        }

        fn visit_map<Map: MapAccess<'a>>(self, mut map: Map) -> Result<Self::Value, Map::Error> {
            let mut members = Vec::new();
            while let Some((key, value)) = map.next_entry::<String, &RawValue>()? {
                members.push((key, value.get()));
            }
            Ok(members)
        }
    }
    let mut parser =
        serde_json::Deserializer::from_str(Some(object.trim_start()).filter(|text| text.starts_with('{'))?);
    serde::Deserializer::deserialize_map(&mut parser, Members).ok().filter(|_| parser.end().is_ok())
}

/// Visits the items of an array, for as long as `visit` says to go on. Anything else has none.
pub(super) fn each_item<'a>(array: &'a str, visit: impl FnMut(&'a str) -> bool) {
    struct Items<Visit>(Visit);
    impl<'a, Visit: FnMut(&'a str) -> bool> Visitor<'a> for Items<Visit> {
        type Value = ();

        fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
            formatter.write_str("an array")
        }

        fn visit_seq<Items: SeqAccess<'a>>(mut self, mut items: Items) -> Result<(), Items::Error> {
            while let Some(item) = items.next_element::<&RawValue>()? {
                if !self.0(item.get()) {
                    return Err(Error::custom("enough"));
                }
            }
            Ok(())
        }
    }
    if array.starts_with('[') {
        // The text is known to be sound, so the only error is the one that ends the visit.
        serde::Deserializer::deserialize_seq(&mut serde_json::Deserializer::from_str(array), Items(visit)).ok();
    }
}

pub(super) fn first_items(array: &str, most: usize) -> Vec<&str> {
    let mut items = Vec::new();
    each_item(array, |item| {
        let has_room = items.len() < most;
        items.extend(has_room.then_some(item));
        has_room
    });
    items
}

/// The items of an array; `None` if the text is anything else.
pub(super) fn items(array: &str) -> Option<Vec<&str>> {
    array.starts_with('[').then(|| first_items(array, usize::MAX))
}

/// Several documents in a row, as one array; `None` if any is malformed.
pub(super) fn in_a_row(text: &str) -> Option<String> {
    let documents = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    let documents: Vec<&str> = documents.map(|document| Some(document.ok()?.get())).collect::<Option<_>>()?;
    Some(format!("[{}]", documents.join(",")))
}

pub(super) fn is_scalar(value: &str) -> bool {
    !value.starts_with(['{', '['])
}

/// Visits the values of an object and of those inside it, whose keys are joined by dots. False if it is no object.
pub(super) fn visit<'a>(object: &'a str, prefix: &str, each: &mut dyn FnMut(&str, &'a str)) -> bool {
    let Some(members) = members(object) else { return false };
    for (key, value) in members {
        let key = if prefix.is_empty() { key } else { format!("{prefix}.{key}") };
        if !value.starts_with('{') {
            each(&key, value);
        } else if key.matches('.').count() < DEEPEST_KEY {
            visit(value, if key.is_empty() { "." } else { &key }, each);
        }
    }
    true
}
