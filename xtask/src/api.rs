//! Holds the promise that a program written against a release keeps working.
//!
//! fixtures/api lists each library's released public items with their signatures. Every line must still hold.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use clap::Args;
use serde_json::Value;

use crate::{Result, output_of, root, target};

#[derive(Args)]
pub struct Options {
    /// After the check, add the new items to the lists; do this for every release
    #[arg(long)]
    record: bool,
    /// Look at another checkout, such as that of a release
    #[arg(long, value_name = "DIR")]
    tree: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<()> {
    let (lists, documents) = (root().join("fixtures/api"), document(options.tree.as_deref().unwrap_or(root()))?);
    let (mut held, mut broken) = (0, Vec::new());
    for list in files(&lists, "txt")? {
        let document = documents.join(list.with_extension("json").file_name().unwrap_or_default());
        let current = if document.exists() { items(&document)? } else { BTreeSet::new() };
        for line in std::fs::read_to_string(&list)?.lines() {
            if current.contains(line) { held += 1 } else { broken.push(line.to_owned()) }
        }
    }
    if !broken.is_empty() {
        return Err(format!("these released items are removed or changed:\n{}", broken.join("\n")).into());
    }
    if options.record {
        for document in files(&documents, "json")? {
            let list = lists.join(document.with_extension("txt").file_name().unwrap_or_default());
            std::fs::write(list, items(&document)?.into_iter().map(|line| line + "\n").collect::<String>())?;
        }
    } else if held == 0 {
        return Err("fixtures/api lists no released item".into());
    }
    println!("all {held} released items are unchanged");
    Ok(())
}

fn files(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let paths = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<BTreeSet<PathBuf>>>()?;
    Ok(paths.into_iter().filter(|path| path.extension().is_some_and(|own| own == extension)).collect())
}

/// Has rustdoc describe every library as JSON, and returns the folder of those files.
///
/// That output is unstable, and unlocking it makes cargo rebuild, so it has a build folder of its own.
fn document(tree: &Path) -> Result<PathBuf> {
    let build = if tree == root() { target() } else { tree.join("target") }.join("api");
    let cargo = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO"));
        command.current_dir(tree).args(arguments).env("CARGO_TARGET_DIR", &build);
        output_of(command.env("RUSTC_BOOTSTRAP", "1").env("RUSTDOCFLAGS", "-Z unstable-options --output-format json"))
    };
    cargo(&["clean", "--doc"])?;
    cargo(&["doc", "--locked", "--lib", "--no-deps"])?;
    Ok(build.join("doc"))
}

/// One line per public item, trait implementation and closed list of members.
fn items(document: &Path) -> Result<BTreeSet<String>> {
    let own = document.file_stem().unwrap_or_default().to_string_lossy();
    let api = public_api::Builder::from_rustdoc_json(document).omit_blanket_impls(true).build();
    let api = api.map_err(|error| format!("{error}; use a release of public-api that reads this rustdoc's JSON"))?;
    // Freeze and UnsafeUnpin are the compiler's own: no program can name them.
    let nameable = |line: &String| !line.contains("marker::Freeze") && !line.contains("marker::UnsafeUnpin");
    let lines = api.items().map(ToString::to_string).filter(nameable);
    let mut lines: BTreeSet<String> = lines.map(|line| without_foreign_modules(&line, &own)).collect();
    let description: Value = serde_json::from_slice(&std::fs::read(document)?)?;
    let index = description["index"].as_object().ok_or("rustdoc's JSON has no index")?;
    let is_exported = |item: &&Value| {
        let ending = format!("::{}", item["name"].as_str().unwrap_or_default());
        lines.iter().any(|line| line.contains(&ending))
    };
    let closed = index.values().filter(is_exported).filter_map(|item| closed_members(item, &description["index"]));
    lines.extend(closed.collect::<Vec<_>>());
    Ok(lines)
}

/// rustdoc names another crate's type by the private module that defines it, which is free to move.
fn without_foreign_modules(line: &str, own: &str) -> String {
    let in_path = |c: char| c.is_alphanumeric() || c == '_' || c == ':';
    let shorten = |piece: &str| {
        let path = piece.trim_end_matches(|c| !in_path(c));
        match path.split("::").collect::<Vec<_>>()[..] {
            [first, _, .., last] if first != own => format!("{first}::{last}{}", &piece[path.len()..]),
            _ => piece.to_owned(),
        }
    };
    line.split_inclusive(|c| !in_path(c)).map(shorten).collect()
}

/// The members of a type that programs may match or build in full, or the methods that they must implement.
/// Adding to these breaks a program too.
fn closed_members(item: &Value, index: &Value) -> Option<String> {
    let (inner, open) = (&item["inner"], item["attrs"].to_string().contains("non_exhaustive"));
    let plain = &inner["struct"]["kind"]["plain"];
    let members = if inner["trait"].is_object() {
        &inner["trait"]["items"]
    } else if inner["enum"].is_object() && !open {
        &inner["enum"]["variants"]
    } else if plain["has_stripped_fields"] == false && !open {
        &plain["fields"]
    } else {
        return None;
    };
    let members = members.as_array()?.iter().map(|id| &index[id.to_string()]);
    let required = members.filter(|member| member["inner"]["function"]["has_body"] != true);
    let names: Vec<&str> = required.filter_map(|member| member["name"].as_str()).collect();
    Some(format!("{} has exactly: {}", item["name"].as_str()?, names.join(", ")))
}
