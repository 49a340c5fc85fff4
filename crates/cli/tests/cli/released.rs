//! Every released flag and JSON key of every command is still there, the key with a value of the same type.
//!
//! `released_keys.txt` has a command after each `$`, and then its keys. They run in order in one folder. A release
//! adds its new keys and commands, and no line is ever removed. `released_flags.txt` is alike, and has each flag with
//! the words that it takes.

use std::collections::BTreeSet;

use super::*;

/// Each value's path and type, such as `estimates[].h number`. A null's path is all that it promises.
fn keys(path: &str, value: &Value, found: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Object(fields) => {
            for (key, field) in fields {
                keys(format!("{path}.{key}").trim_start_matches('.'), field, found);
            }
            "object"
        }
        Value::Array(items) => {
            for item in items {
                keys(&format!("{path}[]"), item, found);
            }
            "list"
        }
        Value::Number(_) => "number",
        Value::String(_) => "text",
        Value::Bool(_) => "flag",
        Value::Null => "",
    };
    found.extend([path.to_owned(), format!("{path} {kind}")]);
}

#[test]
fn every_command_keeps_its_released_keys() {
    let (desk, mut commands) = (Desk::new(), BTreeSet::new());
    links::write_duplex(&desk);
    for section in include_str!("released_keys.txt").split("$ ").skip(1) {
        let (command, released) = section.split_once('\n').unwrap();
        let mut found = BTreeSet::new();
        keys("", &desk.json(command), &mut found);
        let missing: Vec<&str> = released.lines().filter(|key| !key.is_empty() && !found.contains(*key)).collect();
        assert!(missing.is_empty(), "{command} has lost {missing:?}");
        commands.insert(command.split(' ').next().unwrap().to_owned());
    }
    let help = desk.text("--help");
    let listed = help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let names = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    assert_eq!(commands, names.filter(|&name| name != "help").map(str::to_owned).collect());
}

#[test]
fn every_command_keeps_its_released_flags_and_their_words() {
    let desk = Desk::new();
    // The last flag is unknown, so nothing runs. The complaint is about the first fault.
    let is_taken = |command: &str, flag: &str| {
        let complaint =
            String::from_utf8(desk.ends_with(2, &format!("{command} {flag} --no-such-flag --no-such-flag")).stderr)
                .unwrap();
        complaint.contains("--no-such-flag") || complaint.contains("a value is required")
    };
    assert!(!is_taken("size", "--bufer") && !is_taken("size", "--find=speed"));
    for section in include_str!("released_flags.txt").split("$ ").skip(1) {
        let (command, released) = section.split_once('\n').unwrap();
        for line in released.lines() {
            let (flag, words) = line.split_once(' ').unwrap_or((line, ""));
            let lost: Vec<_> =
                words.split_whitespace().filter(|word| !is_taken(command, &format!("{flag}={word}"))).collect();
            assert!(is_taken(command, flag) && lost.is_empty(), "{command} has lost {flag} {lost:?}");
        }
    }
}
