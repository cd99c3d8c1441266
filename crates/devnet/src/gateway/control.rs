//! The requests that change a chain's past, clock or settings. They run one at a time, each checked
//! against what those before it have left.

use std::collections::BTreeMap;

use alloy_consensus::{TxEnvelope, transaction::SignerRecoverable};
use alloy_eips::Decodable2718;
use alloy_primitives::{B256, Bytes, U64};
use crosstie_chain::BlockId;
use crosstie_server::jsonrpc::{Fault, Request, ok};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    Gateway,
    bounds::{ClockChange, control_name, number},
};
use crate::{history::fault, pool};

/// The methods that change history without announcing a new head.
const REWINDS: &[&str] = &["revert", "rollback", "reorg", "reset", "loadState"];
/// The methods whose effect only [`Settings`](crate::settings::Settings) can save.
const SETTINGS: &[&str] = &[
    "autoImpersonateAccount",
    "dropAllTransactions",
    "dropTransaction",
    "impersonateAccount",
    "impersonateSignature",
    "removeBlockTimestampInterval",
    "removePoolTransactions",
    "setAutomine",
    "setBlockTimestampInterval",
    "setIntervalMining",
    "setNextBlockBaseFeePerGas",
    "setNextBlockTimestamp",
    "setTime",
    "snapshot",
    "stopImpersonatingAccount",
];

/// The methods that mine, or would see that the devnet has paused the miner.
const MINING: &[&str] = &["getAutomine", "getIntervalMining", "mine", "mine_detailed"];

pub(super) fn covers(method: &str) -> bool {
    control_name(method).is_some_and(|name| [REWINDS, SETTINGS, MINING].concat().contains(&name))
}

#[derive(Deserialize)]
struct Reorg {
    depth: u64,
    /// Each transaction, with the place of its block among the new ones.
    tx_block_pairs: Vec<(Value, u64)>,
}

impl Gateway {
    /// Runs a request, and gives its reply.
    pub(super) async fn control(
        &self,
        request: &Request<'_>,
        advance: Option<ClockChange>,
    ) -> Result<String, Fault> {
        // anvil does not run a notification.
        if request.whole().is_ok_and(|whole| whole.get("id").is_none()) {
            return Ok(String::new());
        }
        let name = control_name(&request.method).unwrap_or_default();
        let _own_turn = self.turn.lock().await;
        if let Some(advance) = advance {
            let clock = self.chain.rpc.clock().await.map_err(Fault::internal)?;
            let interval =
                self.settings.interval().await.or(self.timing.and_then(|timing| timing.interval()));
            advance.check(clock, interval.unwrap_or(0))?;
        }
        if let Some(timing) = self.timing {
            timing.prepare(&self.chain, request).await?;
        }
        // The instant miner could run a waiting deposit twice.
        if name == "setAutomine"
            && request.params::<(bool,)>().is_ok_and(|(on,)| on)
            && pool::has_deposit(&self.chain.rpc).await.map_err(fault)?
        {
            self.chain.rpc.mine().await.map_err(fault)?;
        }
        let reply = match REWINDS.contains(&name) {
            true => self.rewind(name, request).await?,
            false => {
                let miner = self.chain.rpc.miner().await;
                let reply = self.forward_one(request, request.text.into());
                match name.starts_with("mine") {
                    true => miner.mining(reply).await.map_err(fault)?,
                    false => reply.await,
                }
            }
        };
        self.chain.rpc.forget_clock();
        let outcome: Value = serde_json::from_str(&reply).unwrap_or_default();
        let Some(result) = outcome.get("result") else { return Ok(reply) };
        self.settings.note(name, request).await.map_err(Fault::internal)?;
        Ok(match U64::deserialize(result) {
            Ok(id) if name == "snapshot" => {
                request.reply(ok(id + U64::from(self.settings.first_snapshot)))
            }
            _ => reply,
        })
    }

    async fn rewind(&self, name: &str, request: &Request<'_>) -> Result<String, Fault> {
        let _turn = self.history.hold().await;
        let (states, mut text) = (self.states(), request.text.to_owned());
        match (name, request.method.starts_with("anvil_")) {
            ("rollback", true) => {
                let depth = request.params::<Vec<Option<u64>>>()?.first().copied().flatten();
                states.roll_back(depth.unwrap_or(1)).await.map_err(fault)?;
                return Ok(request.reply(ok(())));
            }
            ("reorg", true) => {
                let reorg = request.params().or_else(|_| request.params().map(|(reorg,)| reorg));
                let reorg: Reorg = reorg?;
                if states.loses_code(states.target(reorg.depth).await.map_err(fault)?) {
                    self.reorg_by_blocks(reorg).await?;
                    return Ok(request.reply(ok(())));
                }
            }
            ("revert", _) => text = self.revert(request).await?,
            ("reset", _) if self.settings.is_saved() => {
                return Err(Fault::params(
                    "a saved network cannot be reset, since anvil would drop the predeploys; stop the devnet and choose another --data-dir",
                ));
            }
            ("loadState", _) => states.note_loaded(u64::MAX),
            _ => {}
        }
        let reply = self.chain.rpc.miner().await.rewinding(self.forward_one(request, text)).await;
        self.chain.rpc.wake();
        reply.map_err(fault)
    }

    /// The request with anvil's own id for the snapshot, if the chain can return to that.
    async fn revert(&self, request: &Request<'_>) -> Result<String, Fault> {
        #[derive(Deserialize)]
        struct Metadata {
            snapshots: BTreeMap<U64, (u64, B256)>,
        }
        let (rpc, (given,)) = (&self.chain.rpc, request.params::<(Value,)>()?);
        let given = number(&given, "a snapshot's id", u64::MAX)?;
        let given = given.ok_or(Fault::params("give the id that evm_snapshot returned"))?;
        let id = U64::from(given.checked_sub(self.settings.first_snapshot).ok_or(Fault::params(format!(
            "snapshot {given} is from before the devnet was resumed, and anvil cannot save snapshots; use anvil_rollback to return to its block"
        )))?);
        let known: Metadata = rpc.call("anvil_metadata", json!([])).await.map_err(fault)?;
        // anvil would take the state, and be left without a head.
        if let Some(&(number, hash)) = known.snapshots.get(&id)
            && !rpc.has(BlockId { number, hash }).await.map_err(fault)?
        {
            return Err(Fault::params(format!(
                "snapshot {given} is of block {number}, which a rewind has dropped since; revert to an earlier one"
            )));
        }
        let mut whole = request.whole()?;
        whole["params"] = json!([id]);
        Ok(whole.to_string())
    }

    /// Does what `anvil_reorg` does, where that would mine on a state without code.
    async fn reorg_by_blocks(&self, reorg: Reorg) -> Result<(), Fault> {
        let rpc = &self.chain.rpc;
        let call =
            async |method, params| rpc.call_once::<Value>(method, params).await.map_err(fault);
        let mut blocks = BTreeMap::<_, Vec<_>>::new();
        for (transaction, block) in reorg.tx_block_pairs {
            if block >= reorg.depth {
                return Err(Fault::params("a transaction's block must be less than the depth"));
            }
            self.check_sendable(&transaction).await?;
            blocks.entry(block).or_default().push((transaction, 0));
        }
        self.states().roll_back(reorg.depth).await.map_err(fault)?;
        let replace = async {
            let waiting = pool::read(rpc).await.map_err(fault)?;
            call("anvil_dropAllTransactions", json!([])).await?;
            for block in 0..reorg.depth {
                call("evm_mine", json!([])).await?;
                if let Some(pairs) = blocks.get(&block) {
                    let base_fee = rpc.head().await.map_err(fault)?.base_fee_per_gas;
                    call("anvil_setNextBlockBaseFeePerGas", json!([base_fee])).await?;
                    call("anvil_reorg", json!([1, pairs])).await?;
                }
            }
            pool::refill(rpc, &waiting).await.map_err(fault)
        };
        rpc.miner().await.rewinding(replace).await.map_err(fault)?
    }

    /// Refuses a transaction that `anvil_reorg` would, before any block is dropped for it.
    async fn check_sendable(&self, transaction: &Value) -> Result<(), Fault> {
        let refuse = |cause: String| {
            Fault::params(format!(
                "a transaction cannot be used in this reorg ({cause}); call anvil_rollback, and then send it"
            ))
        };
        if transaction.is_object() {
            let signed = self.chain.rpc.call::<Bytes>("eth_signTransaction", json!([transaction]));
            return signed.await.map(drop).map_err(|error| refuse(error.to_string()));
        }
        let raw = Bytes::deserialize(transaction).map_err(|error| refuse(error.to_string()))?;
        let envelope =
            TxEnvelope::decode_2718_exact(&raw).map_err(|error| refuse(error.to_string()))?;
        envelope.recover_signer().map(drop).map_err(|error| refuse(error.to_string()))
    }
}
