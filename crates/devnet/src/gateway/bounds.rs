//! Refuses parameter values that would crash anvil, or a service that follows it.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::Read,
};

use alloy_primitives::{Address, Bytes, U256};
use crosstie_server::jsonrpc::{Fault, Request};
use flate2::read::GzDecoder;
use serde::Deserialize;
use serde_json::Value;

use crate::{
    clock::{MAX_TIME, check_time},
    states::States,
};

/// A year, in seconds.
const MAX_INTERVAL: u64 = 31_536_000;
/// The most blocks to mine in one request: anvil blocks meanwhile, and keeps each in memory.
const MAX_BLOCKS: u64 = 100_000;
/// anvil reads a larger argument of `evm_setTime` as milliseconds.
const MAX_SECONDS: u64 = 1_000_000_000_000;
/// The largest state to load, unpacked.
const MAX_STATE: u64 = 256 << 20;
const DELEGATION: [u8; 3] = [0xef, 0x01, 0x00];

/// A method's name without the family, if it is one of those that control a dev node.
pub(super) fn control_name(method: &str) -> Option<&str> {
    ["anvil_", "evm_", "hardhat_"].iter().find_map(|family| method.strip_prefix(family))
}

/// What a request does to the clock.
#[derive(Default)]
pub(super) struct ClockChange {
    /// The time that it sets first.
    from: Option<u64>,
    seconds: u64,
    blocks: u64,
}

impl ClockChange {
    /// Refuses a change that would take `clock`, with blocks `interval` apart, past the latest time.
    pub(super) fn check(&self, clock: u64, interval: u64) -> Result<(), Fault> {
        check_time(self.from.unwrap_or(clock).saturating_add(self.seconds + self.blocks * interval))
    }
}

/// Checks a request's parameters. A clock change is returned, to be checked under the control lock.
pub(super) fn check(request: &Request<'_>, states: &States) -> Result<Option<ClockChange>, Fault> {
    let chain_id = states.chain.id;
    let param = |index: usize| {
        Ok::<_, Fault>(request.params::<Vec<Value>>()?.into_iter().nth(index).unwrap_or_default())
    };
    let at_most = |what, most| number(&param(0)?, what, most);
    let time = |value: &Value| number(value, "a timestamp", MAX_TIME);
    let blocks = |value: &Value| number(value, "the blocks mined by one call", MAX_BLOCKS);
    match control_name(&request.method).unwrap_or(&request.method) {
        "setNextBlockTimestamp" => drop(time(&param(0)?)?),
        "setTime" => {
            let given = at_most("a time in milliseconds", MAX_TIME * 1000)?.unwrap_or(0);
            check_time(if given > MAX_SECONDS { given / 1000 } else { given })?;
        }
        "increaseTime" => {
            let seconds = at_most("a jump in time", MAX_TIME)?.unwrap_or(0);
            return Ok(Some(ClockChange { seconds, ..ClockChange::default() }));
        }
        "mine" | "mine_detailed"
            if request.method.starts_with("evm_") || request.method.ends_with("_detailed") =>
        {
            return Ok(match param(0)? {
                Value::Null => None,
                options @ Value::Object(_) => {
                    let (from, blocks) =
                        (time(&options["timestamp"])?, blocks(&options["blocks"])?);
                    Some(ClockChange { from, seconds: 0, blocks: blocks.unwrap_or(1) })
                }
                timestamp => {
                    Some(ClockChange { from: time(&timestamp)?, ..ClockChange::default() })
                }
            });
        }
        "mine" => {
            let blocks = blocks(&param(0)?)?.unwrap_or(1);
            let interval = number(&param(1)?, "an interval", MAX_TIME)?.unwrap_or(0);
            return Ok(Some(ClockChange { from: None, seconds: blocks * interval, blocks }));
        }
        "setBlockTimestampInterval" | "setIntervalMining" => {
            at_most("an interval", MAX_INTERVAL)?;
        }
        "setBlockGasLimit" => drop(at_most("a gas limit", u64::MAX)?),
        "setNextBlockBaseFeePerGas" | "setMinGasPrice" => drop(at_most("a fee", u64::MAX)?),
        "eth_feeHistory" => drop(at_most("a count of blocks", u64::MAX)?),
        "setChainId" if at_most("a chain id", u64::MAX)? != Some(chain_id) => {
            return Err(Fault::params(format!(
                "chain {chain_id} keeps its id, since messages and the other chains name it; for another id, fork a chain that has it"
            )));
        }
        "setCode" => code(&Bytes::deserialize(param(1)?).map_err(Fault::params)?)?,
        "loadState" => state(&Bytes::deserialize(param(0)?).map_err(Fault::params)?, states.first)?,
        _ => {}
    }
    Ok(None)
}

/// A quantity in any form that anvil takes; `None` if it is absent.
pub(super) fn number(value: &Value, what: &str, most: u64) -> Result<Option<u64>, Fault> {
    match Option::<U256>::deserialize(value) {
        Ok(number) if number.is_none_or(|number| number <= U256::from(most)) => {
            Ok(number.map(|number| number.to()))
        }
        _ => Err(Fault::params(format!("{what} must be a whole number, and at most {most}"))),
    }
}

fn code(code: &[u8]) -> Result<(), Fault> {
    if code.starts_with(&DELEGATION[..2]) && !(code.starts_with(&DELEGATION) && code.len() == 23) {
        return Err(Fault::params(
            "code that starts with 0xef01 must be a delegation: 0xef0100 and an address",
        ));
    }
    Ok(())
}

/// Checks a dump for a chain whose own blocks begin at `first`.
fn state(dump: &[u8], first: u64) -> Result<(), Fault> {
    #[derive(Deserialize)]
    struct State {
        #[serde(default)]
        block: Value,
        #[serde(default)]
        best_block_number: Value,
        #[serde(default)]
        blocks: Vec<Block>,
        accounts: BTreeMap<Address, Account>,
    }
    #[derive(Deserialize)]
    struct Block {
        header: Position,
    }
    #[derive(Deserialize)]
    struct Position {
        number: Value,
        timestamp: Value,
    }
    #[derive(Deserialize)]
    struct Account {
        code: Bytes,
    }
    let mut unpacked = Vec::new();
    let is_packed = GzDecoder::new(dump).take(MAX_STATE).read_to_end(&mut unpacked).is_ok();
    let state: State =
        serde_json::from_slice(if is_packed { &unpacked } else { dump }).map_err(|error| {
            Fault::params(format!(
                "that is no state from anvil_dumpState of at most 256 MiB: {error}"
            ))
        })?;
    let (height, time) = (
        |value| number(value, "a block number", u64::MAX),
        |value| number(value, "a timestamp", MAX_TIME),
    );
    let mut heights = BTreeSet::new();
    for Block { header } in &state.blocks {
        time(&header.timestamp)?;
        heights.extend(height(&header.number)?);
    }
    time(&state.block["timestamp"])?;
    // The services read every block, so a chain may have no gap.
    let last = heights.last().copied();
    let heads = [height(&state.block["number"])?, height(&state.best_block_number)?];
    let own = heights.range(first + 1..).count() as u64;
    if own < last.unwrap_or(0).saturating_sub(first)
        || heads.iter().flatten().any(|head| Some(*head) > last)
    {
        return Err(Fault::params(
            "that state lacks blocks up to its head; load a whole dump, or one with only `accounts`",
        ));
    }
    state.accounts.values().try_for_each(|account| code(&account.code))
}
