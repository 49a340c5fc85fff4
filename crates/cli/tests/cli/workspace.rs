//! The shape of the workspace.

use super::*;

#[test]
fn a_library_depends_on_no_sibling_but_the_core() {
    let output = Command::new(env!("CARGO"))
        .current_dir(root())
        .args(["metadata", "--no-deps", "--offline", "--format-version=1"])
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let joins_the_parts =
        |package: &&Value| ["traffic-cli", "xtask", "traffic-benches"].contains(&package["name"].as_str().unwrap());
    let libraries: Vec<&Value> =
        metadata["packages"].as_array().unwrap().iter().filter(|package| !joins_the_parts(package)).collect();
    assert!(libraries.len() >= 8);
    for library in libraries {
        for dependency in library["dependencies"].as_array().unwrap() {
            let allowed = (dependency["path"].is_null() || dependency["name"] == "traffic-core")
                && !["clap", "indicatif"].contains(&dependency["name"].as_str().unwrap());
            assert!(allowed, "{} depends on {}", library["name"], dependency["name"]);
        }
    }
}
