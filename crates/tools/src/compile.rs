//! Compiling a checkout's contracts into a [`Bundle`].

use std::{
    fmt::Display,
    path::{Path, PathBuf},
};

use crosstie_artifacts::{Artifact, Bundle, Changes, Error, Profile};
use foundry_compilers::{
    Graph, ProjectPathsConfig,
    artifacts::{
        BytecodeHash, CompilerOutput, Contract, EvmVersion, Optimizer, Remapping, Settings,
        SettingsMetadata, SolcInput, SolcLanguage, Source, output_selection::OutputSelection,
    },
    resolver::parse::SolParser,
    solc::Solc,
};

/// Compiles the project at `root` with the default profile of its `foundry.toml`. Its packages
/// must be installed: see [`Checkout::install`](crosstie_artifacts::toolchain::Checkout::install).
pub fn all(root: impl AsRef<Path>) -> Result<Bundle, Error> {
    compile(root.as_ref(), |_| true, [].iter())
}

/// Like [`all`], but takes from `base` the contracts that no changed source affects.
pub fn changes(root: impl AsRef<Path>, base: &Bundle) -> Result<Bundle, Error> {
    let changes = Changes::between(base, root.as_ref())?;
    if !changes.settings.is_empty() {
        return all(root);
    }
    compile(root.as_ref(), |source| changes.sources.contains(source), base.iter())
}

/// Generates code for the sources that are changed or import a changed one. The contracts of the
/// other sources come from `known`.
fn compile<'a>(
    root: &Path,
    is_changed: impl Fn(&Path) -> bool,
    known: impl Iterator<Item = &'a Artifact>,
) -> Result<Bundle, Error> {
    let root = root.canonicalize().map_err(Error::io(root))?;
    let profile = Profile::read(&root)?;
    let settings =
        settings(&profile).map_err(|e| Error::malformed(&root.join("foundry.toml"), e))?;
    let (sources, imports) = resolve(&profile, &root, &settings.remappings)?.into_sources();
    let from_root = |path: &Path| path.strip_prefix(&root).unwrap_or(path).to_owned();
    let affected: Vec<PathBuf> = (sources.keys())
        .filter(|path| {
            let mut inputs = imports.imports(path).into_iter().chain([path.as_path()]);
            inputs.any(|input| is_changed(&from_root(input)))
        })
        .map(|path| from_root(path))
        .collect();
    let mut input = SolcInput::new(SolcLanguage::Solidity, sources, settings);
    input.strip_prefix(&root);

    let mut request = input.clone();
    let outputs = &input.settings.output_selection.0["*"];
    request.settings.output_selection = OutputSelection(
        affected.iter().map(|path| (path.display().to_string(), outputs.clone())).collect(),
    );
    let solc = Solc::new(root.join(&profile.solc)).map_err(failed)?;
    let output = solc.compile(&request).map_err(failed)?;
    let unaffected = known.filter(|artifact| {
        let source = PathBuf::from(&artifact.source);
        input.sources.contains_key(&source) && !affected.contains(&source)
    });
    let contracts = artifacts(&profile, output, unaffected.cloned().collect())?;
    Ok(Bundle::new(full_version(&solc.version), contracts, &input))
}

fn settings(profile: &Profile) -> Result<Settings, String> {
    let outputs = ["abi", "evm.bytecode.object", "evm.deployedBytecode.object"];
    let remappings = profile.remappings.iter().map(|text| text.parse::<Remapping>());
    Ok(Settings {
        remappings: remappings.collect::<Result<_, _>>().map_err(|error| error.to_string())?,
        optimizer: Optimizer {
            enabled: Some(profile.optimizer),
            runs: Some(profile.optimizer_runs),
            details: None,
        },
        metadata: Some(SettingsMetadata::new(
            profile.bytecode_hash.parse::<BytecodeHash>()?,
            profile.cbor_metadata,
        )),
        evm_version: Some(profile.evm_version.parse::<EvmVersion>()?),
        output_selection: OutputSelection::common_output_selection(outputs.map(String::from)),
        ..Settings::default()
    })
}

/// The bundled sources and all that they import.
fn resolve(
    profile: &Profile,
    root: &Path,
    remappings: &[Remapping],
) -> Result<Graph<SolParser>, Error> {
    let remappings = remappings.iter().map(|remapping| Remapping {
        path: root.join(&remapping.path).to_string_lossy().into_owned(),
        ..remapping.clone()
    });
    let paths = ProjectPathsConfig::builder()
        .sources(root.join(&profile.src))
        .no_libs()
        .remappings(remappings)
        .build_with_root(root);

    let mut sources = Source::read_all_from(&root.join(&profile.src), &["sol"]).map_err(failed)?;
    sources.retain(|path, _| path.strip_prefix(root).is_ok_and(|path| profile.bundles(path)));
    Graph::resolve_sources(&paths, sources).map_err(failed)
}

/// Adds the deployable contracts in `output` to `artifacts`.
fn artifacts(
    profile: &Profile,
    output: CompilerOutput,
    mut artifacts: Vec<Artifact>,
) -> Result<Vec<Artifact>, Error> {
    let errors: Vec<_> = (output.errors.iter())
        .filter(|error| error.is_error())
        .map(|error| error.formatted_message.as_ref().unwrap_or(&error.message).trim_end())
        .collect();
    if !errors.is_empty() {
        return Err(failed(errors.join("\n\n")));
    }

    for (source, contracts) in output.contracts.iter().filter(|(path, _)| profile.bundles(path)) {
        for (name, contract) in contracts {
            let Some(artifact) = deployable(source, name, contract)? else { continue };
            if let Some(other) = artifacts.iter().find(|other| other.name == *name) {
                return Err(failed(format!(
                    "{} and {} both define {name}; rename one",
                    other.source, artifact.source
                )));
            }
            artifacts.push(artifact);
        }
    }
    Ok(artifacts)
}

/// The artifact of a concrete contract; `None` for an interface, abstract contract or library.
fn deployable(source: &Path, name: &str, contract: &Contract) -> Result<Option<Artifact>, Error> {
    let Some(evm) = &contract.evm else { return Ok(None) };
    let (Some(abi), Some(creation)) = (&contract.abi, &evm.bytecode) else { return Ok(None) };
    let Some(bytecode) = creation.object.as_bytes() else {
        return Err(failed(format!(
            "{name} must be linked to a library; make that library's functions internal"
        )));
    };
    let runtime = evm.deployed_bytecode.as_ref().and_then(|code| code.bytes());
    if bytecode.is_empty() || runtime.is_some_and(|code| is_library(code)) {
        return Ok(None);
    }
    Ok(Some(Artifact {
        name: name.to_owned(),
        source: source.to_string_lossy().into_owned(),
        abi: abi.clone(),
        bytecode: bytecode.clone(),
    }))
}

/// solc opens a library with its call protection: `PUSH20 <own address, still zero> ADDRESS EQ`.
fn is_library(runtime: &[u8]) -> bool {
    runtime.starts_with(&[&[0x73][..], &[0; 20], &[0x30, 0x14]].concat())
}

/// The version and commit, without the platform that native builds append.
fn full_version(version: &semver::Version) -> String {
    let commit: Vec<_> = version.build.split('.').take(2).collect();
    format!("{}.{}.{}+{}", version.major, version.minor, version.patch, commit.join("."))
}

fn failed(reason: impl Display) -> Error {
    Error::Compile(reason.to_string())
}
