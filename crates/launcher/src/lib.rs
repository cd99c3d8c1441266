//! Running a binary of the workspace through cargo.
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

use std::{
    env,
    ffi::OsStr,
    io::{self, IsTerminal},
    path::Path,
    process::{Command, Stdio},
};

/// A command that builds and runs `binary` of the workspace at `root`. Cargo shows a progress bar
/// if stderr is a terminal, and otherwise only warnings and errors.
pub fn cargo_run(root: &Path, binary: &str) -> Command {
    let mut command = cargo();
    // Without `--package`, features are those of the whole workspace, as in `cargo test`, so no
    // dependency is compiled twice. Only what `binary` needs is built.
    command.args(["run", "--quiet", "--bin", binary, "--manifest-path"]);
    command.arg(root.join("Cargo.toml"));
    if io::stderr().is_terminal() {
        // `--quiet` hides the bar unless it is forced, and a forced bar needs a width.
        command.args(["--config", "term.progress.when='always'", "--config"]);
        command.arg(format!("term.progress.width={}", terminal_width().unwrap_or(80)));
    }
    command.arg("--");
    command
}

fn terminal_width() -> Option<u16> {
    let stty = Command::new("stty").arg("size").stdin(io::stderr()).stderr(Stdio::null()).output();
    let size = String::from_utf8(stty.ok()?.stdout).ok()?;
    size.split_whitespace().nth(1)?.parse().ok().filter(|columns| *columns > 0)
}

/// The cargo that started this process, or else the one on `PATH`.
pub fn cargo() -> Command {
    command(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

/// A command without the variables by which `cargo run` describes the running package. Some build
/// scripts (ring's) watch these, so a nested cargo that inherited them would rebuild dependencies.
pub fn command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    for (name, _) in env::vars_os().filter(|(name, _)| describes_this_package(name)) {
        command.env_remove(name);
    }
    command
}

fn describes_this_package(name: &OsStr) -> bool {
    name.to_str().is_some_and(|name| {
        name == "OUT_DIR" || name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")
    })
}

/// Replaces this process with `command`, which so gets its signals and gives its exit code.
/// Returns only if the command cannot be started.
#[cfg(unix)]
pub fn exec(command: &mut Command) -> io::Error {
    std::os::unix::process::CommandExt::exec(command)
}

/// Runs `command`, and exits with its code. Returns only if the command cannot be started.
#[cfg(not(unix))]
pub fn exec(command: &mut Command) -> io::Error {
    match command.status() {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    }
}
