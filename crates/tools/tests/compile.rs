//! Compilation with the real solc: reproducible, and equal to forge's.
#![cfg(unix)]

use std::{
    fs,
    os::unix::fs::symlink,
    path::Path,
    process::{Command, Stdio},
};

use alloy_json_abi::JsonAbi;
use crosstie_artifacts::{
    Artifact, Bundle,
    toolchain::{self, Checkout},
};
use crosstie_tools::compile;
use serde_json::Value;
use tempfile::TempDir;

fn checkout() -> Checkout {
    let checkout = Checkout::find().unwrap();
    checkout.install().unwrap();
    checkout
}

fn write(path: &Path, content: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}

/// A project in another folder, with the checkout's settings, compiler and libraries.
fn project<P: AsRef<Path>, S: AsRef<str>>(sources: &[(P, S)]) -> TempDir {
    let dir = TempDir::with_prefix("another földer ").unwrap();
    let checkout = checkout();
    for shared in ["foundry.toml", "package-lock.json", "node_modules", "script"] {
        symlink(checkout.root().join(shared), dir.path().join(shared)).unwrap();
    }
    for (path, source) in sources {
        write(&dir.path().join(path), source.as_ref());
    }
    dir
}

fn refusal(sources: &[(&str, &str)]) -> String {
    compile::all(project(sources)).unwrap_err().to_string()
}

#[test]
fn bytecode_depends_on_neither_folder_comments_nor_line_endings() {
    let embedded = Bundle::embedded();
    let mut input: Value = serde_json::from_str(embedded.standard_json_input()).unwrap();
    let mut edited = Vec::new();
    for (path, source) in input["sources"].as_object_mut().unwrap() {
        if path.starts_with("contracts/") {
            let content =
                source["content"].as_str().unwrap().replace("/// @notice", "/// @notice Now");
            let content = format!("// Another comment.\n{content}");
            edited.push((path.clone(), content.replace('\n', "\r\n")));
            source["content"] = content.into();
        }
    }

    let moved = compile::all(project(&edited)).unwrap();
    assert_eq!(moved.iter().len(), embedded.iter().len());
    for artifact in embedded {
        assert!(moved.get(&artifact.name).unwrap() == artifact, "{} differs", artifact.name);
    }
    assert_eq!(moved.compiler_version(), embedded.compiler_version());
    let moved_input: Value = serde_json::from_str(moved.standard_json_input()).unwrap();
    assert!(moved_input == input, "the input differs by more than the comments");
}

#[test]
fn forge_builds_the_same_contracts() {
    let checkout = checkout();
    let built = Command::new(toolchain::forge().unwrap())
        .args(["build", "contracts"])
        .env("FOUNDRY_LINT_LINT_ON_BUILD", "false")
        .current_dir(checkout.root())
        .output()
        .unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));

    for artifact in Bundle::embedded() {
        let folder = Path::new("out").join(Path::new(&artifact.source).file_name().unwrap());
        let path = checkout.root().join(folder).join(format!("{}.json", artifact.name));
        let theirs: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
        let abi: JsonAbi = serde_json::from_str(&theirs["abi"].to_string()).unwrap();
        assert!(
            theirs["bytecode"]["object"] == artifact.bytecode.to_string() && abi == artifact.abi,
            "forge builds another {}: the bundle is stale, or foundry.toml has a setting that it ignores",
            artifact.name
        );
    }
}

#[test]
fn only_the_suites_concrete_contracts_are_bundled() {
    let kinds = "import 'solady/auth/Ownable.sol'; import '../testing/Used.sol';
        interface I {} abstract contract Base {} library L {} contract Real {}";
    let dir = project(&[
        ("contracts/a/Kinds.sol", kinds),
        ("contracts/testing/Used.sol", "contract Used {}"),
        ("contracts/testing/Kit.sol", "not compiled"),
        ("contracts/examples/App.sol", "contract App {}"),
        ("contracts/a/testing/Deep.sol", "contract Deep {}"),
    ]);
    let bundle = compile::all(&dir).unwrap();
    let found: Vec<_> = bundle.iter().map(|a| (a.name.as_str(), a.source.as_str())).collect();
    assert_eq!(
        found,
        [
            ("App", "contracts/examples/App.sol"),
            ("Deep", "contracts/a/testing/Deep.sol"),
            ("Real", "contracts/a/Kinds.sol")
        ]
    );
}

#[test]
fn compiling_the_changes_gives_the_same_bundle_and_leaves_the_rest_alone() {
    let base = |value| format!("abstract contract Base {{ uint public x = {value}; }}");
    let dir = project(&[
        ("contracts/Base.sol", &*base(1)),
        ("contracts/Middle.sol", "import './Base.sol'; abstract contract Middle is Base {}"),
        ("contracts/Leaf.sol", "import './Middle.sol'; contract Leaf is Middle {}"),
        ("contracts/Apart.sol", "contract Apart {}"),
        ("contracts/Gone.sol", "contract Gone {}"),
    ]);
    let before = compile::all(&dir).unwrap();
    fs::remove_file(dir.path().join("contracts/Gone.sol")).unwrap();
    assert!(compile::changes(&dir, &before).unwrap() == compile::all(&dir).unwrap());
    write(&dir.path().join("contracts/Base.sol"), &base(2));
    write(&dir.path().join("contracts/New.sol"), "contract New {}");
    let after = compile::all(&dir).unwrap();
    assert_ne!(after.get("Leaf").unwrap(), before.get("Leaf").unwrap());
    assert!(compile::changes(&dir, &before).unwrap() == after);

    // Code that no compiler gives survives only where nothing is compiled.
    let blank = before.iter().map(|a| Artifact { bytecode: [0].into(), ..a.clone() }).collect();
    let input: Value = serde_json::from_str(before.standard_json_input()).unwrap();
    let blank = Bundle::new(before.compiler_version().into(), blank, &input);
    let kept = || {
        let bundle = compile::changes(&dir, &blank).unwrap();
        bundle.iter().filter(|a| a.bytecode.len() == 1).map(|a| a.name.clone()).collect::<Vec<_>>()
    };
    assert_eq!(kept(), ["Apart"]);
    let config = dir.path().join("foundry.toml");
    let text = fs::read_to_string(&config).unwrap();
    fs::remove_file(&config).unwrap();
    write(&config, &text.replace("optimizer = true", "optimizer = false"));
    assert!(kept().is_empty());
}

#[test]
fn a_compiler_error_names_its_line() {
    let message = refusal(&[("contracts/A.sol", "contract A {\n uint x = y; }")]);
    assert!(message.contains("Undeclared identifier") && message.contains("A.sol:2"), "{message}");
}

#[test]
fn two_contracts_cannot_share_a_name() {
    let message = refusal(&[
        ("contracts/A.sol", "contract Twin {}"),
        ("contracts/B.sol", "contract Twin {}"),
    ]);
    assert!(message.contains("contracts/A.sol and contracts/B.sol both define Twin"), "{message}");
}

#[test]
fn a_contract_that_needs_linking_is_refused() {
    let source =
        "library L { function f() public {} } contract A { function g() public { L.f(); } }";
    let message = refusal(&[("contracts/A.sol", source)]);
    assert!(message.contains("A must be linked to a library"), "{message}");
}

#[test]
fn a_setting_left_to_its_default_is_refused() {
    let dir = TempDir::new().unwrap();
    let config = fs::read_to_string(checkout().root().join("foundry.toml")).unwrap();
    write(&dir.path().join("foundry.toml"), &config.replace("evm_version", "# evm_version"));
    let message = compile::all(&dir).unwrap_err().to_string();
    assert!(message.contains("foundry.toml") && message.contains("`evm_version`"), "{message}");
}

#[test]
fn the_launcher_refuses_a_compiler_that_it_would_misreport() {
    let dir = TempDir::new().unwrap();
    let launcher = dir.path().join("solc.cjs");
    fs::copy(checkout().root().join("script/solc.cjs"), &launcher).unwrap();
    // Another release by its manifest; the right release but another commit once loaded.
    let release = Bundle::embedded().compiler_version().split('+').next().unwrap();
    let solc = dir.path().join("node_modules/solc");
    write(&solc.join("package.json"), r#"{"version": "0.8.3"}"#);
    write(
        &solc.join("index.js"),
        &format!(
            "exports.version = () => '{release}+commit.00000000.js'; exports.compile = () => '';"
        ),
    );

    for (flag, installed) in [("--version", "0.8.3 "), ("--standard-json", "commit.00000000")] {
        let run =
            Command::new("node").arg(&launcher).arg(flag).stdin(Stdio::null()).output().unwrap();
        let said = String::from_utf8_lossy(&run.stderr);
        assert!(!run.status.success() && said.contains(installed), "{flag}: {said}");
    }
}
