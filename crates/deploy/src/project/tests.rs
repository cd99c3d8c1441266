use std::{
    fs,
    io::{Seek, Write},
    path,
    process::Command,
};

use crosstie_artifacts::{Bundle, toolchain::Checkout};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::*;

fn solc() -> path::PathBuf {
    Checkout::find().unwrap().root().join("script/solc.cjs")
}

fn project(files: &[(&str, &str)]) -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    let settings = "optimizer = true\noptimizer_runs = 77\nevm_version = 'paris'";
    let libraries =
        "libraries = ['src/Other.sol:Known:0x1111111111111111111111111111111111111111']";
    let config = format!("[profile.default]\nsolc = {:?}\n{settings}\n{libraries}", solc());
    fs::write(dir.path().join("foundry.toml"), config).unwrap();
    for (name, text) in files {
        let path = dir.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    dir
}

/// The creation code that solc makes of the recorded input alone.
fn compile_again(Compiled { artifact, sources, .. }: &Compiled) -> String {
    let mut input = tempfile::tempfile().unwrap();
    input.write_all(sources.input.as_bytes()).unwrap();
    input.rewind().unwrap();
    let output = Command::new(solc()).stdin(input).output().unwrap();
    let output: Value = serde_json::from_slice(&output.stdout).unwrap();
    let contract = &output["contracts"][&artifact.source][&artifact.name];
    format!("0x{}", contract["evm"]["bytecode"]["object"].as_str().expect("no code"))
}

#[test]
fn one_build_gives_each_contract_or_says_what_is_wrong_with_it() {
    let vault = "import 'dep/Base.sol'; contract Vault is Base { constructor(uint cap) {} }";
    let other = "contract Twin {} interface Face {}
        library Math { function f() public {} } contract Unlinked { function g() public { Math.f(); } }
        library Known { function f() public {} } contract Linked { function g() public { Known.f(); } }";
    let dir = project(&[
        ("src/Vault.sol", vault),
        ("src/Other.sol", other),
        ("src/Twin.sol", "contract Twin { uint public x; }"),
        ("lib/dep/src/Base.sol", "abstract contract Base { uint public y; }"),
        ("src/Vault.t.sol", "broken"),
        ("test/Helper.sol", "broken"),
        ("script/Helper.sol", "broken"),
    ]);
    let refusals = [
        ("Valut", "the nearest is src/Vault.sol:Vault"),
        ("src/Twim.sol:Twin", "the nearest is src/Twin.sol:Twin"),
        ("Twin", "write src/Other.sol:Twin or src/Twin.sol:Twin"),
        ("Base", "is abstract"),
        ("Face", "an interface"),
    ];
    let names =
        [&["Vault", " ./src/Twin.sol:Twin", "Linked", "Unlinked"][..], &refusals.map(|r| r.0)]
            .concat();
    let mut results = compile(dir.path(), &names).unwrap().contracts.into_iter();
    let [vault, twin, linked, unlinked] = [(); 4].map(|()| results.next().unwrap().unwrap());
    for (_, words) in refusals {
        let error = results.next().unwrap().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }

    assert_eq!(vault.artifact.abi.constructor().unwrap().inputs[0].name, "cap");
    assert_eq!((linked.links.len(), &*unlinked.links[0].library.artifact.name), (0, "Math"));
    assert!(twin.artifact.abi.function("x").is_some());
    assert_eq!(vault.sources.compiler, Bundle::embedded().compiler_version());
    let input: Value = serde_json::from_str(&vault.sources.input).unwrap();
    let files: Vec<_> = input["sources"].as_object().unwrap().keys().collect();
    assert_eq!(files, ["lib/dep/src/Base.sol", "src/Vault.sol"]);
    assert_eq!(input["settings"]["optimizer"], json!({ "enabled": true, "runs": 77 }));
    assert!(!vault.sources.input.contains(dir.path().to_str().unwrap()));
    for compiled in [vault, linked] {
        assert_eq!(compile_again(&compiled), compiled.artifact.bytecode.to_string());
    }
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 5, "forge wrote into the project");
}

#[test]
fn a_project_that_does_not_build_is_refused_with_the_cause() {
    let dir = project(&[("src/Bad.sol", "contract Bad {\n uint x = missing; }")]);
    let error = compile(dir.path(), &["Bad"]).unwrap_err().to_string();
    assert!(error.contains("Undeclared identifier") && error.contains("src/Bad.sol:2"), "{error}");
    let error = compile(&dir.path().join("src"), &["Bad"]).unwrap_err().to_string();
    assert!(error.contains("has no foundry.toml"), "{error}");
}

#[test]
fn the_code_is_of_the_profile_that_forge_picks_and_an_unchanged_project_is_not_compiled_again() {
    let dir = project(&[
        ("src/Plain.sol", "contract Plain { function f() public { uint unused; } }"),
        ("src/Deep.sol", "import './Plain.sol'; contract Deep { Plain public p; }"),
    ]);
    // A compiler that counts its runs.
    let (counted, runs) = (dir.path().join("solc"), dir.path().join("runs"));
    let script = format!("#!/bin/sh\n[ $1 = --version ] || echo >> {runs:?}\nexec {:?} $@", solc());
    fs::write(&counted, script).unwrap();
    fs::set_permissions(&counted, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    let build = |optimizer_runs: u32| {
        let config = format!(
            "[profile.default]\nsolc = {counted:?}\noptimizer_runs = {optimizer_runs}\noptimiser = true
            additional_compiler_profiles = [{{ name = 'a', via_ir = true, optimizer_runs = 1 }}]
            compilation_restrictions = [{{ paths = 'src/Deep.sol', via_ir = true }}]"
        );
        fs::write(dir.path().join("foundry.toml"), config).unwrap();
        let Built { contracts, warnings } = compile(dir.path(), &["Plain", "Deep"]).unwrap();
        for words in ["unknown `optimiser`", "src/Plain.sol:1:40: Warning (2072): Unused local"] {
            assert_eq!(
                warnings.iter().filter(|one| one.contains(words)).count(),
                1,
                "{warnings:?}"
            );
        }
        let settings = contracts.into_iter().map(|compiled| {
            let input: Value = serde_json::from_str(&compiled.unwrap().sources.input).unwrap();
            input["settings"]["optimizer"]["runs"].as_u64().unwrap()
        });
        (Vec::from_iter(settings), fs::read(&runs).unwrap().len())
    };
    assert_eq!([build(77), build(77), build(77)], [(); 3].map(|()| (vec![77, 1], 2)));
    assert_eq!(build(78).0, [78, 1]);
}

const STORED: &str = "enum Mode { Off, On } type Price is uint96;
    struct Info { uint64 a; uint64 b; } struct Tree { mapping(uint => Tree) children; Tree[] list; bool leaf; }";
const MEMBERS: &str = "bool flag; Mode mode; Price price; address payable to; Face face; Info info; bytes4 tag;
    uint24[11] small; Info[2][3] grid; address[3] wide; string text; int8 sign; bytes data; Info[] infos;
    function() external outer; function() internal inner; mapping(Mode => mapping(string => Info)) map;
    uint[5] __gap; Tree tree; bytes31 last;";

/// For each edit, the layouts of contracts that hold [`MEMBERS`] as variables and in a namespace.
fn layouts(edits: &[(&str, &str)]) -> Vec<[crate::layout::Layout; 2]> {
    let files = Vec::from_iter(edits.iter().enumerate().map(|(index, (old, new))| {
        let text = format!(
            "interface Face {{}} abstract contract Base{index} {{ {STORED} }}
            contract Plain{index} is Base{index} {{ {MEMBERS} }}
            contract Spaced{index} is Base{index} {{
              /// @custom:storage-location erc7201:app
              struct Data {{ {MEMBERS} }} }}"
        );
        assert!(text.contains(old), "{old}");
        (format!("src/V{index}.sol"), text.replace(old, new))
    }));
    let dir = project(&Vec::from_iter(files.iter().map(|(name, text)| (&**name, &**text))));
    let names =
        (0..edits.len()).flat_map(|index| ["Plain", "Spaced"].map(|n| format!("{n}{index}")));
    let names = Vec::from_iter(names);
    let built = compile(dir.path(), &Vec::from_iter(names.iter().map(String::as_str))).unwrap();
    let mut all = built.contracts.into_iter().map(|compiled| compiled.unwrap().layout.unwrap());
    edits.iter().map(|_| [(); 2].map(|()| all.next().unwrap())).collect()
}

#[test]
fn a_namespace_is_laid_out_as_solc_would_and_nested_changes_are_conflicts() {
    let harmless = [
        ("", ""),
        ("Off, On", "Idle, On, Paused"),
        ("Price", "Cost"),
        ("Info", "Facts"),
        ("uint64 b;", "uint64 b; uint64 c;"),
        ("uint[5] __gap;", "uint more; uint[4] __gap;"),
        ("bytes31 last;", "bytes31 last; uint more;"),
    ];
    let harmful = [
        ("Off, On", "On, Off", "`mode`"),
        ("Off, On", "New, Off, On", "`mode`"),
        ("Off, On", "Off", "`mode`"),
        ("is uint96", "is int96", "`price`"),
        ("uint64 a; uint64 b;", "uint64 b; uint64 a;", "`info`"),
        ("uint64 b;", "uint64 b; uint c;", "`tag`"),
        ("bool leaf;", "uint8 leaf;", "`tree`"),
        ("uint[5] __gap;", "uint more; uint[5] __gap;", "`tree`"),
    ];
    let all = layouts(&[&harmless[..], &harmful.map(|(old, new, _)| (old, new))].concat());
    let places = |variables: &[crate::layout::Variable]| {
        Vec::from_iter(
            variables.iter().map(|one| (one.label.clone(), one.slot.clone(), one.offset)),
        )
    };
    for [plain, spaced] in &all {
        assert_eq!(places(&spaced.namespaces["erc7201:app"]), places(&plain.storage));
    }
    let expected = harmless.iter().map(|_| None).chain(harmful.map(|(.., words)| Some(words)));
    for (index, (layouts, words)) in all.iter().zip(expected).enumerate() {
        for (old, new) in all[0].iter().zip(layouts) {
            let conflict = old.conflict(new);
            assert_eq!(conflict.is_some(), words.is_some(), "{index}: {conflict:?}");
            assert!(
                conflict.iter().zip(words).all(|(all, words)| all.contains(words)),
                "{conflict:?}"
            );
        }
    }
}
