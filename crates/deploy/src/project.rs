//! Compiling the user's own contracts with their forge project's settings.

mod build_info;
mod forge;
mod syntax;
#[cfg(all(test, unix))]
mod tests;
mod workspace;

use std::path::Path;

use crosstie_artifacts::printable;

use self::build_info::BuildInfo;
pub(crate) use self::build_info::Compiled;
use crate::Error;

/// What one build gives.
#[derive(Debug)]
pub(crate) struct Built {
    pub(crate) contracts: Vec<Result<Compiled, Error>>,
    pub(crate) warnings: Vec<String>,
}

/// Builds the forge project at `project` once, and returns each of `contracts`, which are `Name` or
/// `path/File.sol:Name`. Blocks. The project's own output and cache are left alone.
pub(crate) fn compile(project: &Path, contracts: &[&str]) -> Result<Built, Error> {
    if !project.join("foundry.toml").is_file() {
        return Err(Error::Input(format!(
            "{} has no foundry.toml; name the root folder of a forge project",
            printable(&project.display().to_string())
        )));
    }
    let (builds, warnings) = forge::build(project)?;
    Ok(Built {
        contracts: contracts.iter().map(|wanted| select(&builds, wanted)).collect(),
        warnings,
    })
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
