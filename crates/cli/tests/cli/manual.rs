//! The commands of the README and the manual, run as a reader would paste them.

use super::*;

/// Those of a page's `sh` blocks that need only the checkout. The others capture, build, or read a server's files.
fn commands_of(page: &str) -> Vec<String> {
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap().replace("\\\n", ""));
    let is_ours = |line: &&str| (line.starts_with("traffic ") || line.starts_with("echo ")) && !line.contains(" /var/");
    blocks.flat_map(|block| block.lines().filter(is_ours).map(str::to_owned).collect::<Vec<_>>()).collect()
}

#[test]
#[ignore = "long"]
fn every_command_of_the_manual_runs() {
    let pages = root().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let programs = Path::new(env!("CARGO_BIN_EXE_traffic")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut count = 0;
    for page in pages.chain([root().join("README.md")]) {
        let desk = Desk::new();
        for folder in ["fixtures", "crates"] {
            std::os::unix::fs::symlink(root().join(folder), desk.path(folder)).unwrap();
        }
        for line in commands_of(&std::fs::read_to_string(&page).unwrap()) {
            let output = Command::new("sh").args(["-c", &line]).env("PATH", &path).current_dir(desk.path("")).output();
            let output = output.unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            // Without a target, size ends by offering commands.
            let is_offer =
                output.status.code() == Some(2) && line.contains("# no target") && said.contains("traffic size");
            assert!(output.status.success() || is_offer, "{}: {line}\n{said}", page.display());
            count += 1;
        }
    }
    assert!(count > 60, "{count}");
}
