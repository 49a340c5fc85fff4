//! The command that a page was made with.

/// Options with a value that do not change the page's content.
const LEFT_OUT: [&str; 4] = ["--threads", "-o", "--output", "--save-model"];
const SWITCHES_LEFT_OUT: [&str; 2] = ["--json", "--all-warnings"];

/// The command with these arguments, as a shell would take it.
pub fn command_line(arguments: &[std::ffi::OsString]) -> String {
    let mut words = vec!["traffic".to_owned()];
    let mut arguments = arguments.iter().map(|word| word.to_string_lossy().into_owned());
    while let Some(word) = arguments.next() {
        if LEFT_OUT.contains(&word.as_str()) {
            arguments.next();
        } else if !SWITCHES_LEFT_OUT.contains(&word.as_str())
            && !word.split_once('=').is_some_and(|(name, _)| LEFT_OUT.contains(&name))
        {
            let plain = word.chars().all(|c| c.is_alphanumeric() || "-_./,:=%+".contains(c));
            words.push(if plain { word } else { format!("'{}'", word.replace('\'', "'\\''")) });
        }
    }
    words.join(" ")
}
