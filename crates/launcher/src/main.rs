//! `cargo xtask`: builds `crosstie` and becomes it.

use std::{env, path::Path, process::ExitCode};

use crosstie_launcher::{cargo_run, exec};

fn main() -> ExitCode {
    // Read at run time, because a checkout may be moved or copied with its `target`.
    let package = env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
    match Path::new(&package).ancestors().nth(2) {
        Some(root) => {
            let error = exec(cargo_run(root, "crosstie").args(env::args_os().skip(1)));
            eprintln!("error: cannot run cargo: {error}");
        }
        None => eprintln!("error: run this program as `cargo xtask`"),
    }
    ExitCode::FAILURE
}
