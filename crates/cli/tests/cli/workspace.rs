//! The shape of the workspace.

use std::collections::BTreeMap;

use super::imports::{Modules, paths_from};
use super::*;

/// Each package's direct dependencies, and whether each is in this workspace.
fn dependencies() -> BTreeMap<String, Vec<(String, bool)>> {
    let output = Command::new(env!("CARGO"))
        .current_dir(root())
        .args(["metadata", "--no-deps", "--offline", "--format-version=1"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let name = |object: &Value| object["name"].as_str().unwrap().to_owned();
    let needs = |package: &Value| {
        package["dependencies"].as_array().unwrap().iter().map(|need| (name(need), need["path"].is_string())).collect()
    };
    metadata["packages"].as_array().unwrap().iter().map(|package| (name(package), needs(package))).collect()
}

#[test]
fn only_the_planner_joins_the_libraries_and_no_library_depends_on_the_command_line() {
    let packages = dependencies();
    assert!(packages.len() >= 12);
    for (package, needs) in &packages {
        for (need, is_ours) in needs {
            let for_a_terminal = ["clap", "indicatif"].contains(&need.as_str());
            let allowed = match package.as_str() {
                // Its wheel has the command.
                "trafficfit" => !for_a_terminal && (!is_ours || need == "traffic-planner" || need == "traffic-cli"),
                _ if need == "traffic-cli" => false,
                "xtask" | "traffic-benches" => true,
                "traffic-cli" => !is_ours || need == "traffic-planner",
                "traffic-planner" => !for_a_terminal,
                _ => !for_a_terminal && (!is_ours || need == "traffic-core"),
            };
            assert!(allowed, "{package} depends on {need}");
        }
    }
}

#[test]
fn python_takes_only_the_running_of_the_command_from_the_command_line() {
    let uses: Vec<String> = Modules::of(&root().join("crates/python"))
        .code
        .values()
        .flat_map(|code| paths_from("traffic_cli", code))
        .collect();
    assert_eq!(uses, ["traffic_cli::run_with"]);
}

fn crates() -> Vec<PathBuf> {
    let folders = root().join("crates").read_dir().unwrap().map(|entry| entry.unwrap().path());
    folders.chain([root().join("xtask")]).collect()
}

#[test]
fn no_crate_has_a_circle_of_imports_beyond_a_parent_and_its_own_children() {
    let circles: Vec<_> =
        crates().iter().filter_map(|folder| Some((folder.clone(), Modules::of(folder).circle()?))).collect();
    assert!(crates().len() >= 12 && circles.is_empty(), "{circles:#?}");
}

#[test]
fn a_circle_is_found_through_exports_lists_and_parents() {
    let circle = |modules: &[(&str, &str)]| {
        Modules { code: modules.iter().map(|&(name, code)| (name.to_owned(), code.to_owned())).collect() }.circle()
    };
    let root = ("crate", "pub use a::A; pub use b::{c::C, B};");
    let others = [("crate::a", "use crate::{Other, C};"), ("crate::b", "use c::C;")];
    assert!(circle(&[root, others[0], others[1], ("crate::b::c", "use super::B;")]).is_none());
    assert!(circle(&[root, others[0], others[1], ("crate::b::c", "fn f(a: crate::A) {}")]).is_some());
    assert!(circle(&[root, others[0], ("crate::b", "use super::a::A;"), ("crate::b::c", "use super::B;")]).is_some());
}

#[test]
fn nothing_that_computes_imports_words() {
    let is_wording = |module: &str| module.starts_with("crate::render") || module == "crate::format";
    for (module, needs) in Modules::of(&root().join("crates/planner")).imports() {
        let computes = module != "crate" && !is_wording(&module);
        assert!(!computes || !needs.iter().any(|need| is_wording(need)), "{module}");
    }
}

#[test]
fn each_layer_of_the_queues_uses_only_those_below_it() {
    let layers = ["error", "describe", "measure", "methods", "choose", "search", "released", "score"];
    let layer = |module: &str| layers.iter().position(|layer| module.split("::").nth(1) == Some(layer));
    for (module, needs) in Modules::of(&root().join("crates/queuesim")).imports() {
        assert!(module == "crate" || needs.iter().all(|need| layer(need) <= layer(&module)), "{module}: {needs:?}");
    }
}

#[test]
fn no_library_names_a_flag_or_splits_a_message() {
    for folder in crates().iter().filter(|folder| !folder.ends_with("xtask")) {
        for (module, code) in Modules::of(folder).code {
            let names_flag = code.match_indices("--").any(|(at, _)| {
                code[..at].ends_with([' ', '"', '(']) && code[at + 2..].starts_with(|c: char| c.is_ascii_lowercase())
            });
            assert!(!names_flag || folder.ends_with("cli"), "{folder:?}: {module} names a flag");
            assert!(!code.contains("split_once(\"; \")") && !code.contains("split(\"; \")"), "{folder:?}: {module}");
        }
    }
}
