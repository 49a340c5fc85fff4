//! Which files of a crate import which.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Graph = BTreeMap<String, BTreeSet<String>>;

pub struct Modules {
    /// The code of each, by its path, without comments and tests.
    pub code: BTreeMap<String, String>,
}

fn gather(folder: &Path, prefix: &str, found: &mut BTreeMap<String, String>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let name = if ["mod", "lib", "main"].contains(&stem) { prefix.to_owned() } else { format!("{prefix}::{stem}") };
        if path.is_dir() {
            gather(&path, &name, found);
        } else if path.extension().unwrap() == "rs" && stem != "tests" {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            found
                .entry(name)
                .or_default()
                .extend(code.filter(|line| !line.trim().starts_with("//")).map(|line| format!("{line}\n")));
        }
    }
}

/// Adds the paths of a tree such as `a::{b, c::{d, e}}` at the start of the text, and returns the rest of that.
fn add_paths<'a>(prefix: &str, text: &'a str, paths: &mut Vec<String>) -> &'a str {
    let text = text.trim_start();
    let (path, mut rest) =
        text.split_at(text.find(|c: char| !c.is_alphanumeric() && !"_:".contains(c)).unwrap_or(text.len()));
    let path = format!("{prefix}{path}");
    if !path.ends_with("::") || !rest.starts_with('{') {
        paths.push(path.trim_end_matches("::self").trim_end_matches(':').to_owned());
        return rest;
    }
    while !rest.starts_with('}') && !rest[1..].trim_start().starts_with('}') {
        rest = add_paths(&path, &rest[1..], paths);
        rest = &rest[rest.find([',', '}']).unwrap()..];
    }
    &rest[rest.find('}').unwrap() + 1..]
}

/// The paths in the code that start with this name.
pub fn paths_from(name: &str, code: &str) -> Vec<String> {
    let mut paths = Vec::new();
    for (at, _) in code.match_indices(&format!("{name}::")) {
        if !code[..at].ends_with(|c: char| c.is_alphanumeric() || "_:".contains(c)) && !code[..at].ends_with("(in ") {
            add_paths("", &code[at..], &mut paths);
        }
    }
    paths
}

fn parent(module: &str) -> &str {
    module.rsplit_once("::").map_or("", |(parent, _)| parent)
}

impl Modules {
    pub fn of(folder: &Path) -> Self {
        let mut code = BTreeMap::new();
        gather(&folder.join("src"), "crate", &mut code);
        Self { code }
    }

    /// The paths into its own crate that a module names, each from the root.
    fn named_by(&self, module: &str) -> Vec<String> {
        let code = &self.code[module];
        let mut paths = paths_from("crate", code);
        for path in paths_from("super", code) {
            let (mut base, mut rest) = (module, path.as_str());
            while let Some(after) = rest.strip_prefix("super") {
                (base, rest) = (parent(base), after.trim_start_matches(':'));
            }
            // A module within a file can name more parents than the file has.
            paths.push(format!("{}::{rest}", if base.is_empty() { module } else { base }));
        }
        for child in self.code.keys().filter(|other| parent(other) == module) {
            paths.extend(paths_from(&child[module.len() + 2..], code).iter().map(|path| format!("{module}::{path}")));
        }
        paths
    }

    /// The module that defines what the path names, through any that only pass it on.
    fn definer(&self, path: &str) -> String {
        let is_prefix = |module: &&String| format!("{path}::").starts_with(&format!("{module}::"));
        let owner = self.code.keys().filter(is_prefix).max().unwrap();
        let Some(item) = path[owner.len()..].split("::").nth(1) else { return owner.clone() };
        let passed_on = self
            .named_by(owner)
            .into_iter()
            .find(|named| named.ends_with(&format!("::{item}")) && parent(named) != owner);
        passed_on.map_or_else(|| owner.clone(), |named| self.definer(&named))
    }

    pub fn imports(&self) -> Graph {
        let needs = |module: &String| {
            self.named_by(module).iter().map(|path| self.definer(path)).filter(|need| need != module).collect()
        };
        self.code.keys().map(|module| (module.clone(), needs(module))).collect()
    }

    /// The imports that form a circle. One between a parent and its children needs an import in each direction, so it
    /// is gone once either kind is left out.
    pub fn circle(&self) -> Option<Graph> {
        let is_within = |inner: &str, outer: &str| inner.starts_with(&format!("{outer}::"));
        [true, false].into_iter().find_map(|leaves_out_upward| {
            let mut left = self.imports();
            for (module, needs) in &mut left {
                needs
                    .retain(|need| if leaves_out_upward { !is_within(module, need) } else { !is_within(need, module) });
            }
            let is_end = |left: &Graph, module: &String| {
                left[module].is_empty() || left.values().all(|needs| !needs.contains(module))
            };
            while let Some(end) = left.keys().find(|module| is_end(&left, module)).cloned() {
                left.remove(&end);
                left.values_mut().for_each(|needs| _ = needs.remove(&end));
            }
            (!left.is_empty()).then_some(left)
        })
    }
}
