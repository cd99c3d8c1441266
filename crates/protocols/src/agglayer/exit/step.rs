//! The steps and their files, as aggkit's tool names them.

use std::fmt;

pub(super) const CHECKED: &str = "step-check-result";
pub(super) const TARGET: &str = "step-0-l2_target_block";
pub(super) const SNAPSHOT: &str = "step-0-snapshot";
pub(super) const SUPPLIES: &str = "step-0-lbt";
pub(super) const ADDRESSES: &str = "step-a-addresses";
pub(super) const RECIPIENTS: &str = "step-a-token-holders";
pub(super) const BALANCES: &str = "step-b-eoa-balances";
pub(super) const TOTALS: &str = "step-b-accumulated";
pub(super) const CONTRACTS: &str = "step-b-contract-addresses";
pub(super) const REMAINDERS: &str = "step-c-sc-locked-values";
pub(super) const CUTS: &str = "step-c-unbacked-ether";
pub(super) const DRAFT: &str = "step-d-exit-certificate";
pub(super) const UNCLAIMED_ASSETS: &str = "step-e-unclaimed-bridges";
pub(super) const UNCLAIMED_MESSAGES: &str = "step-e-unclaimed-messages";
pub(super) const CLEARED: &str = "step-e-exit-certificate";
pub(super) const SUMS: &str = "step-f-checks";
pub(super) const NEW_ROOT: &str = "step-g-new-local-exit-root";
pub(super) const SETTLED: &str = "step-h-previous-local-exit-root";
pub(super) const FINAL: &str = "exit-certificate-final";
pub(super) const SIGNED: &str = "exit-certificate-signed";
pub(super) const SUBMITTED: &str = "step-submit-result";
pub(super) const AWAITED: &str = "step-wait-result";

/// A step, in the order in which they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs, reason = "the manual has a table of them")]
pub enum Step {
    Check,
    Supply,
    Holders,
    Balances,
    Remainder,
    Exits,
    Deposits,
    Sums,
    NewRoot,
    Settled,
    Assembly,
    Sign,
    Submit,
    Wait,
}

const NAMES: [&str; 14] =
    ["check", "0", "a", "b", "c", "d", "e", "f", "g", "h", "i", "sign", "submit", "wait"];

impl Step {
    pub(super) const ALL: [Self; 14] = [
        Self::Check,
        Self::Supply,
        Self::Holders,
        Self::Balances,
        Self::Remainder,
        Self::Exits,
        Self::Deposits,
        Self::Sums,
        Self::NewRoot,
        Self::Settled,
        Self::Assembly,
        Self::Sign,
        Self::Submit,
        Self::Wait,
    ];

    /// Reads `all`, or names and ranges with commas between. `all` and a range with no end stop at `sign`.
    pub fn parse_list(text: &str) -> Result<Vec<Self>, String> {
        let named = |name: &str| {
            let index = NAMES.iter().position(|known| known.eq_ignore_ascii_case(name.trim()));
            index.ok_or_else(|| {
                format!(
                    "there is no step {:?}; choose among all, {}",
                    name.trim(),
                    NAMES.join(", ")
                )
            })
        };
        let mut steps = Vec::new();
        for part in text.split(',').map(str::trim) {
            let (first, last) = match part.split_once('-') {
                None if part.eq_ignore_ascii_case("all") => (0, Self::Sign as usize),
                None => (named(part)?, named(part)?),
                Some((first, "")) => (named(first)?, Self::Sign as usize),
                Some((first, last)) => (named(first)?, named(last)?),
            };
            if first > last {
                return Err(format!("{part:?} runs backwards; the order is {}", NAMES.join(", ")));
            }
            steps.extend(&Self::ALL[first..=last]);
        }
        Ok(steps)
    }

    /// The files that it writes, without `.json`.
    pub(super) fn files(self) -> &'static [&'static str] {
        match self {
            Self::Check => &[CHECKED],
            Self::Supply => &[TARGET, SNAPSHOT, SUPPLIES],
            Self::Holders => &[ADDRESSES, RECIPIENTS],
            Self::Balances => &[BALANCES, TOTALS, CONTRACTS],
            Self::Remainder => &[REMAINDERS, CUTS],
            Self::Exits => &[DRAFT],
            Self::Deposits => &[UNCLAIMED_ASSETS, UNCLAIMED_MESSAGES, CLEARED],
            Self::Sums => &[SUMS],
            Self::NewRoot => &[NEW_ROOT],
            Self::Settled => &[SETTLED],
            Self::Assembly => &[FINAL],
            Self::Sign => &[SIGNED],
            Self::Submit => &[SUBMITTED],
            Self::Wait => &[AWAITED],
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(NAMES[*self as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_lists_and_ranges_are_read_and_only_a_name_submits() {
        let read = |text| {
            Step::parse_list(text)
                .map(|steps| Vec::from_iter(steps.iter().map(Step::to_string)).join(" "))
        };
        assert_eq!(read("all").unwrap(), "check 0 a b c d e f g h i sign");
        assert_eq!(read("A-c, sign , submit").unwrap(), "a b c sign submit");
        assert_eq!(read("g-").unwrap(), "g h i sign");
        assert_eq!(read("i-wait").unwrap(), "i sign submit wait");
        assert!(read("c-a").unwrap_err().contains("runs backwards"));
        for bad in ["", "z", "a,,b", "-c"] {
            assert!(read(bad).unwrap_err().contains("there is no step"), "{bad}");
        }
    }
}
