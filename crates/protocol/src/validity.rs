use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{B256, U256};

use crate::{Declaration, Version};

/// How long a message stays executable, in seconds. The last second is included.
pub const EXPIRY_WINDOW: u64 = 604_800;

/// How much of the window must remain for Lagoon's sequencer to take a message, in seconds.
const SEQUENCER_MARGIN: u64 = 7200;

/// Which chains may execute whose messages, and when.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rules {
    /// For each chain, the other chains whose messages it accepts. It always accepts its own.
    pub dependencies: BTreeMap<u64, BTreeSet<u64>>,
    /// The most seconds between a log and its execution.
    pub expiry_window: u64,
    /// The fewest seconds between a log and its execution. Only a devnet sets it, to imitate latency.
    pub delay: u64,
    /// When interop began. Only logs of later blocks can be executed.
    pub activation: u64,
    /// Which predeploys the chains have.
    pub version: Version,
}

/// Where and when a declaration is executed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Execution {
    /// The executing chain.
    pub chain_id: u64,
    /// The timestamp of the executing block.
    pub timestamp: u64,
}

/// What the source chain holds at a declared position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Evidence {
    /// The chain has no block of that number, so far.
    NoBlock,
    /// The checker has pruned the block, which is too old for its logs to be valid.
    Forgotten,
    /// The block exists.
    Block {
        /// Its timestamp.
        timestamp: u64,
        /// The [`log_hash`](crate::log_hash) of the log at the declared index, if there is one.
        log_hash: Option<B256>,
    },
}

/// Why a declaration may not be executed. The texts begin as supersim's do, for clients that match on them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each text says it")]
pub enum Invalid {
    #[error("no chain found for chain id: {0}")]
    UnknownChain(U256),
    #[error(
        "executing message in block (chain {to}) may not execute message from chain {from}: not in dependency set"
    )]
    NotADependency { from: u64, to: u64 },
    #[error("failed to fetch executing message block: chain {chain_id} has no block {number}")]
    NoBlock { chain_id: u64, number: u64 },
    #[error(
        "executing message identifier does not match block timestamp: declared {declared}, the block has {actual}"
    )]
    WrongTimestamp { declared: u64, actual: u64 },
    #[error("initiating message not found: block {number} of chain {chain_id} has no log {index}")]
    NoLog { chain_id: u64, number: u64, index: u32 },
    #[error(
        "executing and initiating message fields are not equal: the log has another origin or payload"
    )]
    WrongChecksum,
    #[error(
        "message is from the future: sent at {sent}, but the destination's clock is at {executed}; move that clock forward or wait"
    )]
    FromTheFuture { sent: u64, executed: u64 },
    #[error("not enough time has passed since initiating message (need {need}s, got {got}s)")]
    TooEarly { need: u64, got: u64 },
    #[error(
        "message has expired: it is {age}s old and the limit is {window}s; call resendMessage on its source"
    )]
    Expired { age: u64, window: u64 },
    #[error(
        "message has expired: it is {age}s old and the limit is {limit}s; it can never be delivered now, and what it carried must be refunded"
    )]
    ExpiredForGood { age: u64, limit: u64 },
    #[error("message is from before interop: sent at {sent}, and interop began at {activation}")]
    BeforeActivation { sent: u64, activation: u64 },
    #[error("block {number} of chain {chain_id} is older than its declared timestamp")]
    TooOld { chain_id: u64, number: u64 },
    #[error("message depends on itself, through a cycle among blocks of one timestamp")]
    Cycle,
    #[error("message comes from chain {chain_id}, whose blocks from {number} on are invalid")]
    InvalidSource { chain_id: u64, number: u64 },
}

impl Rules {
    /// The default rules for chains that all accept each other.
    pub fn connecting(chains: impl IntoIterator<Item = u64>) -> Self {
        let all: BTreeSet<u64> = chains.into_iter().collect();
        let others = |id: u64| all.iter().copied().filter(|other| *other != id).collect();
        let dependencies = all.iter().map(|id| (*id, others(*id))).collect();
        let version = Version::default();
        Self { dependencies, expiry_window: EXPIRY_WINDOW, delay: 0, activation: 0, version }
    }

    /// The same rules for chains that run `version`.
    pub fn with_version(self, version: Version) -> Self {
        Self { version, ..self }
    }

    /// The greatest age, in seconds, at which a sequencer still takes a message.
    pub fn admission_window(&self) -> u64 {
        match self.version {
            Version::Classic => self.expiry_window,
            Version::Lagoon => self.expiry_window - SEQUENCER_MARGIN.min(self.expiry_window / 2),
        }
    }

    /// Whether a sequencer takes a declaration: [`check`](Self::check), within the
    /// [admission window](Self::admission_window).
    pub fn admit(
        &self,
        declared: &Declaration,
        at: Execution,
        evidence: Evidence,
    ) -> Result<(), Invalid> {
        match self.check(declared, at, evidence) {
            Ok(()) | Err(Invalid::ExpiredForGood { .. }) => {
                self.check_age(at.timestamp - declared.timestamp, self.admission_window())
            }
            invalid => invalid,
        }
    }

    /// Checks that `destination` accepts messages from `source`, and returns the source's id.
    pub fn route(&self, source: U256, destination: u64) -> Result<u64, Invalid> {
        let from = u64::try_from(source)
            .ok()
            .filter(|id| self.dependencies.contains_key(id))
            .ok_or(Invalid::UnknownChain(source))?;
        let accepted = self
            .dependencies
            .get(&destination)
            .ok_or(Invalid::UnknownChain(U256::from(destination)))?;
        if from != destination && !accepted.contains(&from) {
            return Err(Invalid::NotADependency { from, to: destination });
        }
        Ok(from)
    }

    /// The validity rule. `evidence` is what the source holds at the declared block and index.
    ///
    /// Timing is checked last, so a timing error about a known block means that the log is real.
    pub fn check(
        &self,
        declared: &Declaration,
        at: Execution,
        evidence: Evidence,
    ) -> Result<(), Invalid> {
        let chain_id = self.route(declared.chain_id, at.chain_id)?;
        let number = declared.block_number;
        let (timestamp, log_hash) = match evidence {
            Evidence::Block { timestamp, log_hash } => (timestamp, log_hash),
            Evidence::NoBlock => return Err(Invalid::NoBlock { chain_id, number }),
            Evidence::Forgotten => {
                self.check_timing(declared.timestamp, at)?;
                return Err(Invalid::TooOld { chain_id, number });
            }
        };
        if timestamp != declared.timestamp {
            return Err(Invalid::WrongTimestamp {
                declared: declared.timestamp,
                actual: timestamp,
            });
        }
        let log_hash =
            log_hash.ok_or(Invalid::NoLog { chain_id, number, index: declared.log_index })?;
        if declared.checksum_of(log_hash) != declared.checksum {
            return Err(Invalid::WrongChecksum);
        }
        self.check_timing(timestamp, at)
    }

    /// The part of the rule that needs only the log's timestamp.
    pub fn check_timing(&self, timestamp: u64, at: Execution) -> Result<(), Invalid> {
        if timestamp <= self.activation {
            return Err(Invalid::BeforeActivation { sent: timestamp, activation: self.activation });
        }
        let Some(age) = at.timestamp.checked_sub(timestamp) else {
            return Err(Invalid::FromTheFuture { sent: timestamp, executed: at.timestamp });
        };
        if age < self.delay {
            return Err(Invalid::TooEarly { need: self.delay, got: age });
        }
        self.check_age(age, self.expiry_window)
    }

    fn check_age(&self, age: u64, limit: u64) -> Result<(), Invalid> {
        match self.version {
            _ if age <= limit => Ok(()),
            Version::Classic => Err(Invalid::Expired { age, window: limit }),
            Version::Lagoon => Err(Invalid::ExpiredForGood { age, limit }),
        }
    }
}

#[cfg(test)]
mod tests {
    use alloy_primitives::Address;

    use super::*;
    use crate::{Identifier, log_hash};

    const SENT: u64 = 1000;
    const ORIGIN: Address = Address::repeat_byte(1);
    const PAYLOAD: B256 = B256::repeat_byte(2);

    fn declared(chain_id: U256) -> Declaration {
        Identifier { origin: ORIGIN, block_number: 5, log_index: 3, timestamp: SENT, chain_id }
            .declare(PAYLOAD)
    }

    fn block(timestamp: u64, origin: Address, payload: B256) -> Evidence {
        Evidence::Block { timestamp, log_hash: Some(log_hash(origin, payload)) }
    }

    fn check(rules: &Rules, timestamp: u64, evidence: Evidence) -> Result<(), Invalid> {
        rules.check(&declared(U256::from(1)), Execution { chain_id: 2, timestamp }, evidence)
    }

    #[test]
    fn the_window_includes_both_ends() {
        let (mut rules, real) = (Rules::connecting([1, 2]), block(SENT, ORIGIN, PAYLOAD));
        assert_eq!(
            check(&rules, 999, real),
            Err(Invalid::FromTheFuture { sent: SENT, executed: 999 })
        );
        assert_eq!(check(&rules, SENT, real), Ok(()));
        assert_eq!(check(&rules, SENT + 604_800, real), Ok(()));
        assert_eq!(
            check(&rules, SENT + 604_801, real),
            Err(Invalid::Expired { age: 604_801, window: 604_800 })
        );
        assert_eq!(
            check(&rules, SENT, Evidence::Forgotten),
            Err(Invalid::TooOld { chain_id: 1, number: 5 })
        );
        assert!(matches!(
            check(&rules, u64::MAX, Evidence::Forgotten),
            Err(Invalid::Expired { .. })
        ));
        rules.activation = SENT;
        assert_eq!(
            check(&rules, SENT, real),
            Err(Invalid::BeforeActivation { sent: SENT, activation: SENT })
        );
        (rules.activation, rules.delay) = (SENT - 1, 5);
        assert_eq!(check(&rules, SENT + 4, real), Err(Invalid::TooEarly { need: 5, got: 4 }));
        assert_eq!(check(&rules, SENT + 5, real), Ok(()));
    }

    #[test]
    fn lagoons_sequencer_stops_two_hours_before_the_window_ends() {
        let (rules, real) = (Rules::connecting([1, 2]), block(SENT, ORIGIN, PAYLOAD));
        let admit = |rules: &Rules, age| {
            let at = Execution { chain_id: 2, timestamp: SENT + age };
            rules.admit(&declared(U256::from(1)), at, real)
        };
        assert_eq!(admit(&rules, 604_800), Ok(()));
        let rules = rules.with_version(Version::Lagoon);
        assert_eq!(admit(&rules, 597_600), Ok(()));
        for age in [597_601, 604_801] {
            assert_eq!(admit(&rules, age), Err(Invalid::ExpiredForGood { age, limit: 597_600 }));
        }
        assert_eq!(check(&rules, SENT + 604_800, real), Ok(()));
        let expired = check(&rules, SENT + 604_801, real).unwrap_err();
        assert!(!expired.to_string().contains("resend"), "{expired}");
    }

    #[test]
    fn the_log_must_be_the_declared_one() {
        let rules = Rules::connecting([1, 2]);
        let cases = [
            (Evidence::NoBlock, Invalid::NoBlock { chain_id: 1, number: 5 }),
            (block(999, ORIGIN, PAYLOAD), Invalid::WrongTimestamp { declared: SENT, actual: 999 }),
            (
                Evidence::Block { timestamp: SENT, log_hash: None },
                Invalid::NoLog { chain_id: 1, number: 5, index: 3 },
            ),
            (block(SENT, Address::ZERO, PAYLOAD), Invalid::WrongChecksum),
            (block(SENT, ORIGIN, B256::ZERO), Invalid::WrongChecksum),
        ];
        for (evidence, expected) in cases {
            assert_eq!(check(&rules, SENT, evidence), Err(expected));
        }
    }

    #[test]
    fn only_dependencies_and_the_chain_itself_are_sources() {
        let mut rules = Rules::connecting([1, 2]);
        rules.dependencies.insert(2, BTreeSet::new());
        assert_eq!(
            check(&rules, SENT, block(SENT, ORIGIN, PAYLOAD)),
            Err(Invalid::NotADependency { from: 1, to: 2 })
        );
        assert_eq!(rules.route(U256::from(2), 2), Ok(2));
        assert_eq!(rules.route(U256::from(2), 1), Ok(2));
        assert_eq!(rules.route(U256::from(1), 3), Err(Invalid::UnknownChain(U256::from(3))));
        for unknown in [U256::from(3), (U256::from(1) << 64) + U256::from(2)] {
            assert_eq!(rules.route(unknown, 1), Err(Invalid::UnknownChain(unknown)));
        }
    }
}
