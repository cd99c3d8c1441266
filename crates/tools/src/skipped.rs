//! Counting the tests that a runner reports as skipped.

/// The number of skipped tests that this line of libtest, forge or Node totals up.
pub(crate) fn count(line: &str) -> usize {
    let line = without_colours(line);
    let words: Vec<_> = line.split_whitespace().collect();
    let number = match words[..] {
        ["test" | "Suite", "result:", ..] => {
            words.windows(2).find(|pair| matches!(pair[1], "ignored;" | "skipped;")).map(|p| p[0])
        }
        ["ℹ", "skipped", number] => Some(number),
        _ => None,
    };
    number.and_then(|number| number.parse().ok()).unwrap_or(0)
}

fn without_colours(line: &str) -> String {
    let mut parts = line.split('\x1b');
    let first = parts.next();
    let rest = parts.filter_map(|part| Some(part.split_once(|c: char| c.is_ascii_alphabetic())?.1));
    first.into_iter().chain(rest).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_each_runners_totals_count() {
        for (line, skipped) in [
            ("test result: ok. 1 passed; 0 failed; 3 ignored; 0 measured; 9 filtered out", 3),
            ("test result: \x1b[32mok\x1b(B\x1b[m. 1 passed; 0 failed; 2 ignored; 0 measured", 2),
            ("Suite result: ok. 0 passed; 0 failed; \x1b[33m4\x1b[0m skipped; finished in 1ms", 4),
            ("\x1b[34mℹ skipped 1\x1b[39m", 1),
            ("Ran 2 test suites in 1s: 0 tests passed, 0 failed, 4 skipped (4 total tests)", 0),
            ("test vectors_agree ... ignored, CROSSTIE_VECTORS is not set", 0),
        ] {
            assert_eq!(count(line), skipped, "{line}");
        }
    }
}
