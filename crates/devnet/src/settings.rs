//! The settings made over RPC that anvil's dump leaves out. A saved network keeps them in
//! `settings-<id>.json`.

use std::{collections::BTreeSet, convert::Infallible, path::PathBuf, sync::Arc, time::Duration};

use alloy_primitives::{Address, B256, U64, U256};
use crosstie_chain::{Chain, Tag};
use crosstie_server::jsonrpc::Request;
use futures::future::try_join_all;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::{
    sync::Mutex,
    time::{sleep, timeout},
};

use crate::{Error, clock, pool, saved};

/// Creation code that returns the base fee.
const BASE_FEE: &str = "0x485f5260205ff3";
const READ_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(default, rename_all = "camelCase")]
struct Record {
    /// How many seconds the clock is ahead of the machine's.
    clock_lead: Option<i64>,
    /// The fixed spacing of timestamps.
    interval: Option<u64>,
    next: Option<NextBlock>,
    /// The `--block-time` under which `mining` was read.
    block_time: Option<u64>,
    mining: Option<Mining>,
    impersonated: BTreeSet<Address>,
    impersonates_all: bool,
    /// The parameters of each `anvil_impersonateSignature`.
    signatures: Vec<Value>,
    /// How many snapshot ids have been given out.
    snapshots: u64,
    pool: Vec<Value>,
}

/// The values already fixed for the block after `parent`.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
struct NextBlock {
    parent: B256,
    base_fee: U256,
    /// The timestamp, if it does not follow the clock.
    timestamp: Option<u64>,
    /// Whether a user has set `timestamp`.
    is_pinned: bool,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
enum Mining {
    AtOnce,
    /// Seconds between blocks; 0 mines only on request.
    Every(u64),
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Pending {
    parent_hash: B256,
    timestamp: U64,
    base_fee_per_gas: U256,
    gas_limit: U256,
}

/// One chain's settings.
#[derive(Debug)]
pub(crate) struct Settings {
    chain: Chain,
    block_time: Option<u64>,
    /// `None` if the network is not saved.
    file: Option<PathBuf>,
    /// The id that users see for anvil's snapshot 0. Lower ones are from before a restart.
    pub(crate) first_snapshot: u64,
    /// The current record, and the record as last written.
    records: Mutex<(Record, Record)>,
}

impl Settings {
    pub(crate) fn open(
        chain: Chain,
        block_time: Option<u64>,
        file: Option<PathBuf>,
    ) -> Result<Self, Error> {
        let record: Record = file.as_deref().map(saved::read).transpose()?.unwrap_or_default();
        let first_snapshot = record.snapshots;
        let records = Mutex::new((record.clone(), record));
        Ok(Self { chain, block_time, file, first_snapshot, records })
    }

    pub(crate) fn is_saved(&self) -> bool {
        self.file.is_some()
    }

    pub(crate) async fn interval(&self) -> Option<u64> {
        self.records.lock().await.0.interval
    }

    /// Restores the settings of an anvil that has just loaded its dump, and returns its head's number.
    /// `lead` is the clock's, for a network that was saved without settings.
    pub(crate) async fn restore(&self, lead: i64) -> Result<u64, Error> {
        let (rpc, record) = (&self.chain.rpc, self.records.lock().await.0.clone());
        let call =
            async |method, value: Value| rpc.call_once::<Value>(method, json!([value])).await;
        call("evm_setIntervalMining", json!(0)).await?;
        let (head, pending) = (rpc.head().await?, self.pending().await?);
        let next = record.next.filter(|next| next.parent == head.hash);

        // A dump lacks the hashes that BLOCKHASH gives. Only a rollback has anvil fill them in.
        // Calls then see the base fee of the block that it drops, so that gets the one they see now.
        let seen = rpc.call("eth_call", json!([{ "data": BASE_FEE }, Tag::Latest])).await.ok();
        call("anvil_setNextBlockBaseFeePerGas", json!(seen.or(head.base_fee_per_gas))).await?;
        call("anvil_mine", json!(1)).await?;
        call("anvil_rollback", json!(1)).await?;
        let base_fee = next.as_ref().map_or(pending.base_fee_per_gas, |next| next.base_fee);
        call("anvil_setNextBlockBaseFeePerGas", json!(base_fee)).await?;
        call("evm_setBlockGasLimit", json!(pending.gas_limit)).await?;

        if let Some(interval) = record.interval {
            call("anvil_setBlockTimestampInterval", json!(interval)).await?;
        }
        match (next.and_then(|next| Some((next.timestamp?, next.is_pinned))), record.interval) {
            (Some((time, true)), _) => {
                call("evm_setTime", json!(head.timestamp.min(time))).await?;
                call("evm_setNextBlockTimestamp", json!(time)).await?;
            }
            (Some((time, false)), Some(interval)) => {
                call("evm_setTime", json!(time.saturating_sub(interval))).await?;
            }
            // The rollback has left the clock at the head's time, which the interval counts from.
            (_, Some(_)) => {}
            (_, None) => clock::set_lead(&self.chain, record.clock_lead.unwrap_or(lead)).await?,
        }

        call("anvil_autoImpersonateAccount", json!(record.impersonates_all)).await?;
        for account in record.impersonated {
            call("anvil_impersonateAccount", json!(account)).await?;
        }
        for params in record.signatures {
            rpc.call::<Value>("anvil_impersonateSignature", params).await?;
        }
        let mining = record.mining.filter(|_| record.block_time == self.block_time);
        match mining.or(self.block_time.map(Mining::Every)).unwrap_or(Mining::AtOnce) {
            Mining::AtOnce => call("evm_setAutomine", json!(true)).await?,
            Mining::Every(seconds) => call("evm_setIntervalMining", json!(seconds)).await?,
        };
        pool::refill(rpc, &record.pool).await?;
        Ok(head.number)
    }

    /// Records a request that anvil has accepted. The method's name has no `anvil_` or `evm_` prefix.
    pub(crate) async fn note(&self, name: &str, request: &Request<'_>) -> Result<(), Error> {
        {
            let record = &mut self.records.lock().await.0;
            let params = request.params::<Value>().unwrap_or_default();
            let account = Address::deserialize(&params[0]).unwrap_or_default();
            match name {
                "impersonateAccount" => drop(record.impersonated.insert(account)),
                "stopImpersonatingAccount" => drop(record.impersonated.remove(&account)),
                "autoImpersonateAccount" => record.impersonates_all = params[0] == true,
                "impersonateSignature" => record.signatures.push(params),
                "setBlockTimestampInterval" => record.interval = params[0].as_u64(),
                "removeBlockTimestampInterval" => record.interval = None,
                "snapshot" => record.snapshots += 1,
                _ => {}
            }
        }
        self.save(name == "setNextBlockTimestamp").await
    }

    /// Writes the file if anything has changed. `pins` says that the next timestamp was just set.
    pub(crate) async fn save(&self, pins: bool) -> Result<(), Error> {
        let Some(file) = &self.file else { return Ok(()) };
        let (record, written) = &mut *self.records.lock().await;
        // A chain that does not answer keeps its last reading; its death is reported elsewhere.
        if let Ok(Ok(read)) = timeout(READ_TIMEOUT, self.read(record, pins)).await {
            *record = read;
        }
        if record != written {
            saved::replace(file, json!(record).to_string().as_bytes())?;
            written.clone_from(record);
        }
        Ok(())
    }

    async fn read(&self, known: &Record, pins: bool) -> Result<Record, crosstie_chain::Error> {
        let rpc = &self.chain.rpc;
        let (pending, lead) = clock::within_a_second(|now| async move {
            let pending = self.pending().await?;
            let lead = pending.timestamp.to::<u64>().wrapping_sub(now).cast_signed();
            Ok((pending, lead))
        })
        .await?;
        let (parent, time) = (pending.parent_hash, Some(pending.timestamp.to()));
        let holds =
            |next: &NextBlock| next.is_pinned && (next.parent, next.timestamp) == (parent, time);
        let is_pinned = pins || known.next.as_ref().is_some_and(holds);
        let timestamp = time.filter(|_| is_pinned || known.interval.is_some());
        // A pause of the devnet's own is no setting.
        let miner = rpc.miner().await;
        let mining = match rpc.call("anvil_getAutomine", json!([])).await? {
            true => Mining::AtOnce,
            false => {
                let seconds: Option<u64> = rpc.call("anvil_getIntervalMining", json!([])).await?;
                Mining::Every(seconds.unwrap_or(0))
            }
        };
        drop(miner);
        Ok(Record {
            clock_lead: if timestamp.is_some() { known.clock_lead } else { Some(lead) },
            next: Some(NextBlock {
                parent,
                base_fee: pending.base_fee_per_gas,
                timestamp,
                is_pinned,
            }),
            block_time: self.block_time,
            mining: Some(mining),
            pool: pool::read(rpc).await?,
            ..known.clone()
        })
    }

    async fn pending(&self) -> Result<Pending, crosstie_chain::Error> {
        self.chain.rpc.call("eth_getBlockByNumber", json!([Tag::Pending, false])).await
    }
}

pub(crate) async fn save_all(all: &[Arc<Settings>]) -> Result<(), Error> {
    try_join_all(all.iter().map(|settings| settings.save(false))).await.map(drop)
}

/// Saves every second, to catch changes that pass no gateway.
pub(crate) async fn keep(all: &[Arc<Settings>]) -> Result<Infallible, Error> {
    loop {
        sleep(Duration::from_secs(1)).await;
        save_all(all).await?;
    }
}
