//! Reads an intent from a file in either format.

use std::path::Path;

use alloy_primitives::Address;
use crosstie_artifacts::{printable, read_user_file};

use super::{
    model::{DEVNET, Intent},
    node::Document,
    order, parse, starter,
};
use crate::{Error, toml_file::MAX_FILE};

impl Intent {
    /// Reads an `intent.toml`, or the starter kit's `deploy-config.toml`.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let text =
            read_user_file(path, MAX_FILE).map_err(|error| Error::Input(error.to_string()))?;
        Self::parse(path, &text)
    }

    /// A token that `owner` mints, and a lockbox around a plain ERC-20 on the first of `chains`.
    pub fn sample(owner: Address, chains: &[u64]) -> Result<Self, Error> {
        let mut text = include_str!("sample.toml").replace("OWNER", &owner.to_string());
        text = text.replace("HOME", &chains.first().copied().unwrap_or_default().to_string());
        text.extend(chains.iter().map(|id| format!("[[chains]]\nid = {id}\nrpc = '{DEVNET}'\n")));
        Self::parse(Path::new("the sample"), &text)
    }

    pub(super) fn parse(path: &Path, text: &str) -> Result<Self, Error> {
        // Pasted text may have code fences, and no-break spaces that would silently change addresses.
        let lines = text.lines().map(|line| if line.starts_with("```") { "" } else { line });
        let text = lines.collect::<Vec<_>>().join("\n").replace('\u{a0}', " ");
        let document = Document::parse(&printable(&path.display().to_string()), &text)?;
        let folder =
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let read = if starter::recognises(&document.root()) { starter::read } else { parse::read };
        let mut intent = read(&document.root(), folder)?;
        intent.entries = order::sort(intent.entries)?;
        Ok(intent)
    }
}
