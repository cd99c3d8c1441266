//! Links code to its libraries. A library that the intent does not name gets an entry by itself,
//! with the salt zero.

use std::sync::Arc;

use alloy_primitives::{Address, B256};

use super::code::contract_name;
use crate::{
    Intent, Pinned, Sources,
    intent::{Entry, Kind},
    project::Compiled,
};

/// Code that is ready to be given its arguments.
pub(super) struct Linked {
    pub(super) code: Pinned,
    /// The libraries that it needs and that have no entry in the intent.
    pub(super) libraries: Vec<Pinned>,
    /// The sources of all of them, with their keys.
    pub(super) sources: Vec<(B256, Arc<Sources>)>,
    /// A library that has an entry, and whose record has other code than this was compiled for.
    pub(super) outdated: Option<String>,
}

/// The intent's own entry for a library.
pub(super) fn entry_of<'a>(intent: &'a Intent, library: &str) -> Option<&'a Entry> {
    intent
        .entries
        .iter()
        .find(|entry| matches!(entry.kind, Kind::Own { .. }) && contract_name(entry) == library)
}

/// The names of all the libraries that some code needs.
pub(super) fn needed_by(compiled: &Compiled) -> Vec<String> {
    let each = compiled.links.iter().map(|link| &link.library);
    each.flat_map(|library| needed_by(library).into_iter().chain([library.artifact.name.clone()]))
        .collect()
}

/// `explicit` gives the record of a library that has an entry of its own.
pub(super) fn link(
    compiled: Compiled,
    factory: Option<Address>,
    explicit: &dyn Fn(&str) -> Option<Pinned>,
) -> Linked {
    let Compiled { artifact, sources, sources_key: key, links, layout } = compiled;
    let mut code = artifact.bytecode.to_vec();
    let (mut libraries, mut sources, mut addresses) =
        (Vec::new(), vec![(key, sources)], Vec::new());
    let mut outdated = None;
    for reference in links {
        let linked = link(reference.library, factory, explicit);
        outdated = outdated.or(linked.outdated);
        let own = explicit(&linked.code.contract).filter(|own| own.source == linked.code.source);
        let library = match own {
            Some(own) => {
                if instructions(&own) != instructions(&linked.code) {
                    outdated.get_or_insert(linked.code.contract);
                }
                own
            }
            None => {
                let library = Pinned { factory, layout: None, ..linked.code };
                let library = Pinned { address: library.computed_address(), ..library };
                libraries.extend(linked.libraries.into_iter().chain([library.clone()]));
                sources.extend(linked.sources);
                library
            }
        };
        for offset in reference.offsets {
            code[offset..offset + 20].copy_from_slice(library.address.as_slice());
        }
        for address in library.libraries.into_iter().chain([library.address]) {
            addresses.extend((!addresses.contains(&address)).then_some(address));
        }
    }
    let code = Pinned {
        contract: artifact.name,
        source: artifact.source,
        sources: key,
        parameters: artifact
            .abi
            .constructor
            .map(|constructor| constructor.inputs)
            .unwrap_or_default(),
        creation_code: code.into(),
        libraries: addresses,
        layout,
        ..Pinned::default()
    };
    Linked { code, libraries, sources, outdated }
}

/// Code without what any comment changes: solc's metadata, which is a CBOR map and its length, and
/// so the addresses of its libraries.
fn instructions(Pinned { creation_code, libraries, .. }: &Pinned) -> Vec<u8> {
    let mut code = creation_code.to_vec();
    for (offset, bytes) in creation_code.windows(20).enumerate() {
        if libraries.contains(&Address::from_slice(bytes)) {
            code[offset..offset + 20].fill(0);
        }
    }
    let start = code
        .split_last_chunk()
        .and_then(|(rest, length)| rest.len().checked_sub(u16::from_be_bytes(*length).into()));
    code.truncate(start.filter(|start| matches!(code[*start], 0xa1..=0xa4)).unwrap_or(code.len()));
    code
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_metadata_and_the_addresses_of_libraries_are_ignored() {
        let of = |opcode: u8, library: u8, hash: u8| {
            let library = Address::repeat_byte(library);
            let code = [&[opcode, 0x73], &library[..], &[0xa1, hash, 0, 2]].concat();
            instructions(&Pinned {
                creation_code: code.into(),
                libraries: vec![library],
                ..Pinned::default()
            })
        };
        assert_eq!(of(1, 1, 1), of(1, 2, 2));
        assert_ne!(of(1, 1, 1), of(2, 1, 1));
    }
}
