//! No released command, flag, ABI entry or Solidity import path disappears.
//!
//! Each line of the record is `KIND NAME: ENTRY…`, with the kinds `command`, `contract` and `folder`.

use std::{
    collections::{BTreeMap, BTreeSet},
    env, fs,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use crosstie_artifacts::{Bundle, toolchain::Checkout};
use serde_json::{Value, json};

const RECORD: &str = "xtask/tests/it/fixtures/released/surface.txt";

/// The entries of each `KIND NAME`.
type Surface = BTreeMap<String, BTreeSet<String>>;

fn parse(record: &str) -> Surface {
    let lines = record.lines().map(|line| line.split_once(':').expect(line));
    lines
        .map(|(subject, entries)| {
            (subject.into(), entries.split_whitespace().map(String::from).collect())
        })
        .collect()
}

/// A `crosstie` binary, and the checkout that it was built from.
struct Build {
    binary: PathBuf,
    root: PathBuf,
}

impl Build {
    fn current() -> Self {
        Self {
            binary: env!("CARGO_BIN_EXE_crosstie").into(),
            root: Checkout::find().unwrap().root().into(),
        }
    }

    fn surface(&self) -> Surface {
        let mut surface = Surface::new();
        self.add_command("command crosstie", &mut surface);
        self.add_folder("contracts", &mut surface);
        for contract in &Bundle::load(self.root.join("crates/artifacts/bundle")).unwrap() {
            let entries = items(&json!(contract.abi)).map(abi_entry).collect();
            surface.insert(format!("contract {}", contract.name), entries);
        }
        surface
    }

    /// Runs the command with `--help` last, so that it only parses its arguments.
    fn help(&self, subject: &str, flag: Option<&str>) -> Output {
        let words = subject.split(' ').skip(2).chain(flag);
        Command::new(&self.binary).args(words).arg("--help").output().unwrap()
    }

    /// Adds a command and its subcommands, with each `-f`, `--flag`, `--flag=CHOICE` and `$VARIABLE`.
    fn add_command(&self, subject: &str, surface: &mut Surface) {
        let output = self.help(subject, None);
        assert!(output.status.success(), "{subject}: {output:?}");
        let help = String::from_utf8(output.stdout).unwrap();

        // An option's text may be wrapped over several lines.
        let mut options: Vec<Vec<&str>> = Vec::new();
        let mut heading = "";
        for line in help.lines().filter(|line| !line.is_empty()) {
            let words: Vec<_> = line.split_whitespace().collect();
            match (line.len() - line.trim_start().len(), words.first()) {
                (0, _) => heading = line,
                _ if heading.starts_with("Example") => {}
                (2, Some(&name)) if heading.starts_with("Commands") && name != "help" => {
                    self.add_command(&format!("{subject} {name}"), surface);
                }
                (2 | 6, Some(word)) if word.starts_with(['-', '<', '[']) => options.push(words),
                _ => options.last_mut().into_iter().for_each(|option| option.extend(&words)),
            }
        }
        surface.insert(
            subject.into(),
            options.iter().flat_map(|words| option_entries(words)).collect(),
        );
    }

    fn add_folder(&self, folder: &str, surface: &mut Surface) {
        for entry in fs::read_dir(self.root.join(folder)).unwrap().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            if name.ends_with(".sol") {
                surface.entry(format!("folder {folder}")).or_default().insert(name);
            } else if entry.path().is_dir() && name != "internal" {
                self.add_folder(&format!("{folder}/{name}"), surface);
            }
        }
    }

    /// Whether a command takes a flag or a choice that its help does not list, such as an alias.
    fn accepts(&self, subject: &str, entry: &str) -> bool {
        subject.starts_with("command ") && entry.starts_with('-') && {
            let output = self.help(subject, Some(entry));
            output.status.success()
                || String::from_utf8_lossy(&output.stderr).contains("a value is required")
        }
    }

    /// What `record` has and this build lacks.
    fn missing(&self, record: &Surface) -> Vec<String> {
        let (surface, mut missing) = (self.surface(), Vec::new());
        for (subject, entries) in record {
            let Some(found) = surface.get(subject) else {
                missing.push(subject.clone());
                continue;
            };
            let gone = entries.difference(found).filter(|entry| !self.accepts(subject, entry));
            missing.extend(gone.map(|entry| format!("{subject}: {entry}")));
        }
        missing
    }
}

/// The record's entries for the words of one option's help. A positional has only its choices.
fn option_entries(words: &[&str]) -> Vec<String> {
    let names = words.iter().take_while(|word| word.starts_with('-'));
    let mut entries: Vec<String> =
        names.map(|name| name.trim_end_matches([',', '.']).into()).collect();
    let prefix = entries.last().map(|flag| format!("{flag}=")).unwrap_or_default();
    let text = words.join(" ");
    let between = |start| Some(text.split_once(start)?.1.split_once(']')?.0);
    entries.extend(
        between("[env: ").map(|setting| format!("${}", setting.split('=').next().unwrap())),
    );
    let inline = between("[possible values: ").into_iter().flat_map(|list| list.split(", "));
    let bullets = text
        .split_once("Possible values:")
        .into_iter()
        .flat_map(|(_, list)| list.split(" - ").skip(1));
    let choices = inline.chain(bullets.filter_map(|bullet| bullet.split([':', ' ']).next()));
    entries.extend(choices.map(|choice| format!("{prefix}{choice}")));
    entries
}

fn items(list: &Value) -> impl Iterator<Item = &Value> + use<'_> {
    list.as_array().into_iter().flatten()
}

/// An ABI item without its parameters' names, such as `function/owner()view(address)`.
fn abi_entry(item: &Value) -> String {
    let text = |key| item[key].as_str().unwrap_or_default();
    // A caller cannot tell `pure` from `view`: both are static calls.
    let mutability = text("stateMutability").replace("nonpayable", "").replace("pure", "view");
    let anonymous = if item["anonymous"] == true { "anonymous" } else { "" };
    let (inputs, outputs) = (types(&item["inputs"]), types(&item["outputs"]));
    let outputs = if outputs == "()" { "" } else { &outputs };
    format!("{}/{}{inputs}{mutability}{anonymous}{outputs}", text("type"), text("name"))
}

/// The types of parameters, with `*` after an indexed one.
fn types(parameters: &Value) -> String {
    let each = items(parameters).map(|parameter| {
        let kind =
            parameter["type"].as_str().unwrap().replace("tuple", &types(&parameter["components"]));
        kind + if parameter["indexed"] == true { "*" } else { "" }
    });
    format!("({})", each.collect::<Vec<_>>().join(","))
}

/// Adds the surface of the checkout at `root`, which must be built, to the record.
fn extend(record: &Path, root: PathBuf) {
    let mut released = parse(&fs::read_to_string(record).unwrap());
    for (subject, entries) in (Build { binary: root.join("target/debug/crosstie"), root }).surface()
    {
        released.entry(subject).or_default().extend(entries);
    }
    let lines = released
        .into_iter()
        .map(|(subject, entries)| format!("{subject}: {}\n", Vec::from_iter(entries).join(" ")));
    fs::write(record, lines.collect::<String>()).unwrap();
}

#[test]
fn nothing_released_has_disappeared() {
    let build = Build::current();
    let record = build.root.join(RECORD);
    if let Some(root) = env::var_os("CROSSTIE_RECORD_RELEASE") {
        extend(&record, root.into());
    }
    let released = parse(&fs::read_to_string(record).unwrap());
    assert!(released.contains_key("command crosstie"), "{RECORD} is empty");
    let missing = build.missing(&released);
    assert!(missing.is_empty(), "these were released and are gone; restore them: {missing:#?}");
}

#[test]
fn each_kind_of_loss_is_named() {
    let record = "\
command crosstie deploy: --yes -y -q --gone --work --artifacts-locator $PRIVATE_KEY $GONE
command crosstie devnet: --log.level=warn --log.level=crit --log.level=gone
command crosstie send gone: --json
command crosstie completions: bash gone
contract Gone: receive/()payable
contract SampleERC20: function/decimals()view(uint8) function/decimals()view(uint256) \
event/Transfer(address*,address*,uint256) event/Transfer(address,address,uint256)
folder contracts/testing/internal: Hub.sol
folder contracts/token: SuperchainERC20.sol Gone.sol";
    assert_eq!(
        Build::current().missing(&parse(record)),
        [
            "command crosstie completions: gone",
            "command crosstie deploy: $GONE",
            "command crosstie deploy: --gone",
            "command crosstie deploy: --work",
            "command crosstie deploy: -q",
            "command crosstie devnet: --log.level=gone",
            "command crosstie send gone",
            "contract Gone",
            "contract SampleERC20: event/Transfer(address,address,uint256)",
            "contract SampleERC20: function/decimals()view(uint256)",
            "folder contracts/testing/internal",
            "folder contracts/token: Gone.sol",
        ]
    );
}
