//! The shape of the workspace.

use std::collections::{BTreeMap, BTreeSet};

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
                // Its wheel has the command, and its functions take the command's options.
                "trafficfit" => !is_ours || need == "traffic-planner" || need == "traffic-cli",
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

/// The code of each module, by its path, without comments.
fn modules(folder: &Path, prefix: &str, found: &mut BTreeMap<String, String>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = format!("{prefix}::{}", path.file_stem().unwrap().to_str().unwrap());
        if path.is_dir() {
            modules(&path, &name, found);
        } else if path.extension().unwrap() == "rs" {
            let text = std::fs::read_to_string(path).unwrap();
            let code = text.split("#[cfg(test)]").next().unwrap().lines().filter(|line| !line.trim().starts_with("//"));
            found.insert(name.replace("::mod", "").replace("crate::lib", "crate"), code.collect::<Vec<_>>().join("\n"));
        }
    }
}

/// The modules that each module declares or names.
fn imports(package: &str) -> BTreeMap<String, BTreeSet<String>> {
    let mut code = BTreeMap::new();
    modules(&root().join("crates").join(package).join("src"), "crate", &mut code);
    let owner = |path: &str| {
        code.keys().filter(|module| format!("{path}::").starts_with(&format!("{module}::"))).max().unwrap().clone()
    };
    let of_module = |(module, text): (&String, &String)| {
        assert!(!text.contains("super::"), "{module}: write imports from the root, so that this test sees them");
        let mut named: BTreeSet<String> =
            code.keys().filter(|other| other.starts_with(&format!("{module}::"))).cloned().collect();
        for (start, _) in text.match_indices("crate::") {
            let length = text[start..].find(|c: char| !c.is_alphanumeric() && !"_:".contains(c)).unwrap();
            let (path, rest) = text[start..].split_at(length);
            match rest.strip_prefix('{') {
                Some(list) => {
                    let items = list.split('}').next().unwrap().split(',').filter(|item| !item.trim().is_empty());
                    named.extend(items.map(|item| owner(&format!("{path}{}", item.trim()))));
                }
                None => _ = named.insert(owner(path)),
            }
        }
        named.remove(module);
        (module.clone(), named)
    };
    code.iter().map(of_module).collect()
}

#[test]
fn no_modules_of_the_planner_or_the_command_line_import_each_other_in_a_circle() {
    for package in ["planner", "cli"] {
        let mut left = imports(package);
        assert!(left.len() > 15);
        while let Some(leaf) = left.keys().find(|module| left[*module].iter().all(|need| !left.contains_key(need))) {
            left.remove(&leaf.clone());
        }
        assert!(left.is_empty(), "{package}: a circle is among {:?}", left.keys());
    }
}

#[test]
fn nothing_that_computes_imports_words() {
    let is_wording = |module: &str| module.starts_with("crate::render") || module == "crate::format";
    for (module, needs) in imports("planner") {
        let computes = module != "crate" && !is_wording(&module);
        assert!(!computes || !needs.iter().any(|need| is_wording(need)), "{module}");
    }
}
