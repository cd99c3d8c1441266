//! `mutate`: shows that a test fails whenever a guard is taken out of a contract.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use crosstie_cli::{
    output::{self, Output},
    tools::MutateArgs,
};
use serde::Serialize;
use serde_json::json;

use crate::{
    forge::{Failure, Forge},
    mutation::{self, Guard, Mutants},
};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Verdict<'a> {
    #[serde(flatten)]
    guard: &'a Guard,
    killed_by: Option<Failure>,
}

pub(crate) fn run(args: MutateArgs, output: Output) -> anyhow::Result<()> {
    let forge = Forge::find()?;
    let mutants = Mutants::prepare(&forge)?;
    let guards = choose(&mutants.guards, &args.paths, forge.root())?;
    output::note(format_args!("{} guards; compiling, and testing with all in place", guards.len()));
    let tests = mutants.baseline()?;

    let mut last_killers: HashMap<&Path, String> = HashMap::new();
    let mut verdicts = Vec::new();
    for guard in guards {
        let last_killer = last_killers.get(&*guard.file).map(String::as_str);
        let killed_by = (mutation::batches(&guard.file, last_killer, &tests).iter())
            .find_map(|files| mutants.killer(guard, files).transpose())
            .transpose()
            .with_context(|| format!("cannot test without {}", describe(guard)))?;
        match &killed_by {
            Some(failure) => {
                output.say(format_args!("killed    {} by {}", describe(guard), failure.test));
                last_killers.insert(&guard.file, failure.file.clone());
            }
            None => output.say(format_args!("SURVIVED  {}", describe(guard))),
        }
        verdicts.push(Verdict { guard, killed_by });
    }

    let survivors: Vec<_> =
        verdicts.iter().filter(|v| v.killed_by.is_none()).map(|v| describe(v.guard)).collect();
    let (total, survived) = (verdicts.len(), survivors.len());
    let killed = total - survived;
    output.say(format_args!("{killed} of {total} mutants killed"));
    output.document(
        &json!({ "total": total, "killed": killed, "survived": survived, "mutants": verdicts }),
    );
    ensure!(
        survivors.is_empty(),
        "no test fails without these guards; add one for each:\n  {}",
        survivors.join("\n  ")
    );
    Ok(())
}

/// The guards under `paths`. A path that holds none is refused, so that a slip cannot pass.
fn choose<'a>(
    guards: &'a [Guard],
    paths: &[PathBuf],
    root: &Path,
) -> anyhow::Result<Vec<&'a Guard>> {
    ensure!(!guards.is_empty(), "the contracts have no guard");
    let root = root.canonicalize()?;
    let within = |guard: &Guard, path: &Path| root.join(&guard.file).starts_with(path);
    let mut full_paths = Vec::new();
    for path in paths {
        let full =
            path.canonicalize().with_context(|| format!("cannot find {}", path.display()))?;
        ensure!(
            guards.iter().any(|guard| within(guard, &full)),
            "{} holds no guard of a production contract; name a file or folder under contracts/",
            path.display()
        );
        full_paths.push(full);
    }
    let chosen = |guard: &&Guard| paths.is_empty() || full_paths.iter().any(|p| within(guard, p));
    Ok(guards.iter().filter(chosen).collect())
}

fn describe(guard: &Guard) -> String {
    format!("{}:{} {} `{}`", guard.file.display(), guard.line, guard.kind, guard.code)
}
