//! The `traffic` command.

fn main() -> std::process::ExitCode {
    traffic_cli::run()
}
