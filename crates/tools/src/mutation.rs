//! Mutation testing of the contracts' guards.
//!
//! A copy of the project is compiled once, with a switch around every guard. The block's gas limit
//! names the one guard that is off: reading it warms nothing, works in static calls and
//! constructors, and no cheatcode changes it.

mod copy;
mod guards;
mod switches;

use std::{collections::BTreeSet, path::Path};

pub(crate) use self::{copy::Mutants, guards::Guard};

/// The test files to try against a guard in `source`, in batches, likeliest first. Each file is in
/// exactly one batch. `last_killer` is the file that caught the previous guard of that source.
pub(crate) fn batches<'a>(
    source: &Path,
    last_killer: Option<&str>,
    tests: &'a BTreeSet<String>,
) -> Vec<Vec<&'a str>> {
    let own_test = source.with_extension("t.sol");
    let folder = source.parent().and_then(Path::file_name);
    let mut batches = vec![Vec::new(); 4];
    for test in tests {
        let path = Path::new(test);
        let rank = if path.file_name() == own_test.file_name() || last_killer == Some(test) {
            0
        } else if path.parent().and_then(Path::file_name) == folder {
            1
        } else if path.starts_with("test/invariant") {
            3
        } else {
            2
        };
        batches[rank].push(test.as_str());
    }
    batches.retain(|batch| !batch.is_empty());
    batches
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_tests_come_first_and_none_is_left_out() {
        let [far, slow, own, near] =
            ["test/a/X.t.sol", "test/invariant/I.t.sol", "test/b/B.t.sol", "test/b/C.t.sol"];
        let tests = [far, slow, own, near].map(String::from).into();
        let source = Path::new("contracts/b/B.sol");
        assert_eq!(batches(source, None, &tests), [[own], [near], [far], [slow]]);
        assert_eq!(batches(source, Some(far), &tests), [&[far, own][..], &[near], &[slow]]);
    }
}
