//! The Solidity text that makes a guard switchable, and how it gets into a source.

use std::ops::Range;

/// The gas limit at which no guard is off. Guard `n` is off at `ALL_ON + n`, counting from 1.
pub(super) const ALL_ON: u64 = 1 << 32;

/// The file, in the copy's root, that defines the switch.
pub(super) const FILE: &str = "GuardSwitch.sol";

/// That file. Its cast lets `pure` functions read the block.
pub(super) const SOURCE: &str = r#"// SPDX-License-Identifier: MIT
pragma solidity >=0.8.0;

function __gasLimit() view returns (uint256) {
    return block.gaslimit;
}

function __guardOff(uint256 key) pure returns (bool) {
    function() view returns (uint256) read = __gasLimit;
    function() pure returns (uint256) pureRead;
    assembly {
        pureRead := read
    }
    return pureRead() == key;
}
"#;

/// A Solidity expression: whether the guard with this key is off.
pub(super) fn off(key: u64) -> String {
    format!("__guardOff({key})")
}

/// A source and the text to insert into it. Nothing is ever deleted.
pub(super) struct Edited<'a> {
    pub(super) text: &'a str,
    insertions: Vec<(usize, String)>,
}

/// Where a modifier is defined.
pub(super) struct ModifierDefinition {
    pub(super) name: Range<usize>,
    pub(super) whole: Range<usize>,
    pub(super) body: Option<Range<usize>>,
}

impl<'a> Edited<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, insertions: Vec::new() }
    }

    /// Inserts `text` at `offset`, after whatever is already inserted there.
    pub(super) fn insert(&mut self, offset: usize, text: impl Into<String>) {
        let index = self.insertions.partition_point(|(other, _)| *other <= offset);
        self.insertions.insert(index, (offset, text.into()));
    }

    /// Makes one use of a modifier, whose name ends at `offset`, name its twin for `key`.
    pub(super) fn use_twin(&mut self, offset: usize, key: u64) {
        self.insert(offset, twin_suffix(key));
    }

    /// Defines that twin, which does nothing while its guard is off. It stands beside the original
    /// and keeps its header, so that private members and overrides work alike.
    pub(super) fn define_twin(&mut self, modifier: &ModifierDefinition, key: u64) {
        let ModifierDefinition { name, whole, body } = modifier;
        let start = format!(" {}{}", &self.text[whole.start..name.end], twin_suffix(key));
        let rest = match body {
            Some(body) => format!(
                "{} {{ if ({}) {{ _; }} else {} }}",
                &self.text[name.end..body.start],
                off(key),
                self.render(body.clone())
            ),
            None => self.text[name.end..whole.end].to_owned(),
        };
        self.insert(whole.end, start + &rest);
    }

    /// The whole edited source.
    pub(super) fn finish(&self) -> String {
        if self.insertions.is_empty() {
            return self.text.to_owned();
        }
        // The extra position takes in what is inserted at the very end.
        let edited = self.render(0..self.text.len() + 1);
        format!("{edited}\nimport {{__guardOff}} from \"{FILE}\";\n")
    }

    fn render(&self, range: Range<usize>) -> String {
        let mut rendered = String::new();
        let mut done = range.start;
        for (offset, text) in self.insertions.iter().filter(|(offset, _)| range.contains(offset)) {
            rendered.extend([&self.text[done..*offset], text]);
            done = *offset;
        }
        rendered + &self.text[done..range.end.min(self.text.len())]
    }
}

fn twin_suffix(key: u64) -> String {
    format!("__{key}")
}
