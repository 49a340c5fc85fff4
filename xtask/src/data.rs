//! The public traces, where they are at hand, and synthetic traffic.

use std::path::{Path, PathBuf};

use traces::Traffic;
use traces::sources::{EXAMPLES, Source};
use traffic_core::{Process, Seed, Trace};

use traffic_planner::Planner;

use crate::{Result, invented};

pub const BELLCORE: &str = "bellcore-pAug89-gaps.txt.gz";
pub const BELLCORE_HEAD: &str = "bellcore-pAug89-head.TL.gz";
pub const DEC: &str = "dec-pkt-1-udp-gaps.txt.gz";
pub const MEET: &str = "tractor-meet.csv.gz";
pub const YOUTUBE: &str = "tractor-youtube.csv.gz";
pub const AZURE: &str = "azure-llm-conv.csv.gz";

/// The names under which the Internet Traffic Archive and its mirrors publish the whole Bellcore trace.
const ORIGINALS: [&str; 4] = ["BC-pAug89.TL", "BC-pAug89.TL.gz", "pAug89.TL", "pAug89.TL.gz"];
const HEAD_PACKETS: usize = 100_001;

#[derive(Clone, Copy)]
pub struct Data<'a>(pub Option<&'a Path>);

impl Data<'_> {
    /// A file in the folder itself, or in its `traces`, `reference` or `captures`.
    pub fn path(self, name: &str) -> Option<PathBuf> {
        ["", "traces", "reference", "captures"]
            .iter()
            .filter_map(|folder| Some(self.0?.join(folder).join(name)))
            .find(|path| path.is_file())
    }

    pub fn trace(self, name: &str) -> Result<Option<Trace>> {
        if let Some(path) = self.path(name) {
            return Ok(Some(traces::read(path)?));
        }
        let Some(original) =
            ORIGINALS.iter().find_map(|name| self.path(name)).filter(|_| [BELLCORE, BELLCORE_HEAD].contains(&name))
        else {
            return Ok(None);
        };
        let whole = traces::read(original)?;
        Ok(Some(if name == BELLCORE {
            Trace::new(whole.times_nanos().to_vec(), None)?
        } else {
            whole.slice(0..HEAD_PACKETS.min(whole.arrivals()))?
        }))
    }

    /// As `traffic fit` reads it: with the ties of a coarse clock spread.
    pub fn traffic_to_fit(self, name: &str, seed: u64) -> Result<Option<Traffic>> {
        let Some(path) = self.path(name) else { return Ok(self.trace(name)?.map(Traffic::Arrivals)) };
        Ok(Some(Planner::new().seed(seed).read(path)?.traffic().clone()))
    }

    pub fn json(self, name: &str) -> Result<Option<serde_json::Value>> {
        self.path(name).map(|path| Ok(serde_json::from_str(&std::fs::read_to_string(path)?)?)).transpose()
    }
}

pub fn example(name: &str) -> Result<Source> {
    Ok(Source::from_json(EXAMPLES.iter().find(|example| example.0 == name).ok_or("no such example")?.1)?)
}

pub const SYNTHETIC: [&str; 6] = ["pareto-on-off", "fgn", "superposition", "video", "control", "disk"];

pub fn synthetic(name: &str, arrivals: usize, seed: Seed) -> Result<Trace> {
    match name {
        "video" => invented::video(arrivals, seed),
        "control" => invented::control(arrivals, seed),
        "disk" => invented::disk(arrivals, seed),
        _ => Ok(example(name)?.sample(arrivals, seed)?),
    }
}
