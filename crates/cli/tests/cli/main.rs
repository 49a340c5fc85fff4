//! The binary, run as users run it.

mod answers;
mod bursts;
mod classes;
mod codes;
mod commands;
mod compatibility;
mod dated;
mod each;
mod exports;
mod faults;
mod help;
mod hidden_bursts;
mod horizon;
mod imports;
mod invent;
mod links;
#[cfg(unix)]
mod manual;
mod outputs;
mod pools;
mod properties;
mod queue_cases;
mod readings;
mod real_data;
mod recommendation;
mod released;
mod replicas;
mod responses;
mod schedules;
mod servers;
mod tandems;
mod tools;
mod workspace;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The path of a file in ../shared. A test that takes one is ignored by default, and its name starts with `real_data`.
fn shared(name: &str) -> String {
    let path = root().join("../shared").join(name);
    assert!(path.exists(), "{name} is not in ../shared; pass --skip real_data");
    path.display().to_string()
}

/// A scratch folder to run in. In a command line, `@name` stands for a fixture.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn files(&self) -> usize {
        self.0.path().read_dir().unwrap().count()
    }

    fn command(&self, line: &str) -> Command {
        let word =
            |word: &str| word.strip_prefix('@').map_or_else(|| word.into(), |name| root().join("fixtures").join(name));
        let mut command = Command::new(env!("CARGO_BIN_EXE_traffic"));
        command.current_dir(self.0.path()).args(line.split(' ').map(word));
        command
    }

    #[track_caller]
    fn ends_with(&self, status: i32, line: &str) -> Output {
        let output = self.command(line).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        output
    }

    #[track_caller]
    fn text(&self, line: &str) -> String {
        String::from_utf8(self.ends_with(0, line).stdout).unwrap()
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        let object: Value = serde_json::from_str(&self.text(&format!("{line} --json"))).unwrap();
        assert_eq!(object["warnings"].as_array().unwrap().len(), object["warning_codes"].as_array().unwrap().len());
        object
    }

    #[track_caller]
    fn refusal(&self, line: &str) -> String {
        String::from_utf8(self.ends_with(1, line).stderr).unwrap()
    }
}

fn has_code(object: &Value, code: &str) -> bool {
    object["warning_codes"].as_array().unwrap().iter().any(|own| own == code)
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((number(value) / expected - 1.0).abs() <= tolerance, "{value} is not within {tolerance} of {expected}");
}

fn warns(object: &Value, words: &str) -> bool {
    object["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(words))
}

const MMPP2: &str = r#"{"version": 1, "kind": "map", "d0": [[-50.7, 0.7], [0.3, -5.3]], "d1": [[50, 0], [0, 5]]}"#;
