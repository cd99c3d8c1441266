//! Compiling the user's own contracts with their forge project's settings.

mod build_info;
mod namespaces;
#[cfg(all(test, unix))]
mod tests;

use std::{
    env, fs,
    io::BufReader,
    path::{self, Path},
    process::{Command, Stdio},
};

use crosstie_artifacts::{printable, toolchain};

use self::build_info::BuildInfo;
pub(crate) use self::build_info::Compiled;
use crate::Error;

/// The most lines of forge's output that an error repeats.
const MAX_LINES: usize = 60;

/// Builds the forge project at `project` once, and returns each of `contracts`, which are `Name` or
/// `path/File.sol:Name`. Blocks. The project's own output and cache are left alone.
pub(crate) fn compile(
    project: &Path,
    contracts: &[&str],
) -> Result<Vec<Result<Compiled, Error>>, Error> {
    if !project.join("foundry.toml").is_file() {
        return Err(Error::Input(format!(
            "{} has no foundry.toml; name the root folder of a forge project",
            printable(&project.display().to_string())
        )));
    }
    let builds = build(project)?;
    Ok(contracts.iter().map(|wanted| select(&builds, wanted)).collect())
}

/// Every run of solc that the project needs, newest compiler first.
fn build(project: &Path) -> Result<Vec<BuildInfo>, Error> {
    let forge = toolchain::forge()?;
    let scratch = tempfile::tempdir().map_err(Error::io(&env::temp_dir()))?;
    let [out, cache, info, nothing] =
        ["out", "cache", "info", "nothing"].map(|name| scratch.path().join(name));
    fs::create_dir(&info).map_err(Error::io(&info))?;
    let mut command = Command::new(&forge);
    if forge.components().count() > 1 {
        // A relative path would otherwise be looked for in the project.
        command = Command::new(path::absolute(&forge).map_err(Error::io(&forge))?);
    }
    let output = (command.current_dir(project).stdin(Stdio::null()))
        .args(["build", "--root", ".", "--color", "never", "--build-info"])
        .args(["--extra-output", "storageLayout"])
        .args(["--skip", "test", "--skip", "script"])
        .args([Path::new("--out"), &out, Path::new("--cache-path"), &cache])
        .args([Path::new("--build-info-path"), &info])
        // `--skip` goes by the endings .t.sol and .s.sol, and would miss the helpers beside those.
        .envs([("FOUNDRY_TEST", &nothing), ("FOUNDRY_SCRIPT", &nothing)])
        // Forcing would clear the project's saved fuzz failures.
        .envs([("FOUNDRY_FORCE", "false"), ("FOUNDRY_LINT_LINT_ON_BUILD", "false")])
        .output()
        .map_err(Error::io(&forge))?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr).replace('\t', " ");
        let lines: Vec<_> = said.trim().lines().take(MAX_LINES).map(printable).collect();
        let (project, said) = (printable(&project.display().to_string()), lines.join("\n"));
        return Err(Error::Input(format!("`forge build` failed in {project}:\n{said}")));
    }

    let mut builds = Vec::<BuildInfo>::new();
    for entry in fs::read_dir(&info).map_err(Error::io(&info))? {
        let path = entry.map_err(Error::io(&info))?.path();
        let file = BufReader::new(fs::File::open(&path).map_err(Error::io(&path))?);
        builds.push(serde_json::from_reader(file).map_err(build_info::unreadable)?);
    }
    builds.sort_by_cached_key(BuildInfo::rank);
    Ok(builds)
}

fn select(builds: &[BuildInfo], wanted: &str) -> Result<Compiled, Error> {
    let (file, name) = match wanted.rsplit_once(':') {
        Some((file, name)) => (Some(file.trim().trim_start_matches("./")), name.trim()),
        None => (None, wanted.trim()),
    };
    let mut known: Vec<_> = (builds.iter())
        .flat_map(|build| build.contracts().map(move |(source, name)| (source, name, build)))
        .collect();
    // The sort is stable, so a contract that was built twice keeps its first build.
    known.sort_by_key(|&(source, name, _)| (source, name));
    known.dedup_by_key(|&mut (source, name, _)| (source, name));

    let found: Vec<_> = (known.iter())
        .filter(|known| known.1 == name && file.is_none_or(|file| file == known.0))
        .collect();
    let shown = printable(wanted.trim());
    match found[..] {
        [(source, name, build)] => build.compiled(source, name),
        [] => {
            // The name is truncated, since edit distance is slow on a long one.
            let distance = |a: &str, b: &str| strsim::levenshtein(&printable(a), b);
            let nearest = known.iter().min_by_key(|(source, other, _)| {
                (distance(name, other), file.map(|file| distance(file, source)))
            });
            let hint = nearest.map_or("it has none outside tests and scripts".into(), |near| {
                printable(&format!("the nearest is {}:{}", near.0, near.1))
            });
            Err(Error::Input(format!("the forge project has no contract {shown}; {hint}")))
        }
        _ => {
            let all: Vec<_> = found.iter().map(|one| format!("{}:{}", one.0, one.1)).collect();
            let all = printable(&all.join(" or "));
            Err(Error::Input(format!("several contracts are called {shown}; write {all}")))
        }
    }
}
