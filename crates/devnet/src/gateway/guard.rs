//! Does for anvil what an OP sequencer does: keeps out transactions that declare invalid messages.
//!
//! It reads access lists and nothing else, which is enough: the inbox accepts only what is declared.
//! A transaction that it cannot decode is refused.

use std::fmt::Display;

use alloy_consensus::{Transaction, TxEnvelope};
use alloy_eips::{Decodable2718, eip2930::AccessList};
use alloy_primitives::{Bytes, U64};
use crosstie_chain::{Chain, Chains};
use crosstie_protocol::{Declaration, Execution, Invalid, Rules, Version, sequencer::Refusal};
use crosstie_server::jsonrpc::{Fault, Request};
use serde::Deserialize;
use serde_json::Value;

use super::evidence::{Blocks, Sources};

const DEPOSIT_TYPE: u8 = 0x7e;
/// Clocks tick in whole seconds, so two that agree can read this far apart.
const CLOCK_SKEW: u64 = 1;
/// The most messages that one transaction may declare.
const MAX_DECLARATIONS: usize = 4096;

pub(crate) struct Guard {
    chain: Chain,
    sources: Sources,
    /// `None` lets invalid messages through, for the verifier to find.
    rules: Option<Rules>,
}

/// The check of one packet. All of its requests are checked before any is passed on, so they share
/// what is read of the chains.
pub(super) struct BatchCheck<'a> {
    guard: &'a Guard,
    clock: Option<u64>,
    blocks: Blocks,
}

impl Guard {
    pub(crate) fn new(chain: Chain, sources: Chains, rules: Option<Rules>) -> Self {
        Self { chain, sources: Sources::new(sources), rules }
    }

    pub(super) fn inspect(&self) -> BatchCheck<'_> {
        BatchCheck { guard: self, clock: None, blocks: Blocks::new() }
    }
}

impl BatchCheck<'_> {
    /// Whether anvil may see this request.
    pub(super) async fn admit(&mut self, request: &Request<'_>) -> Result<(), Fault> {
        for transaction in transactions(request)? {
            let list = access_list(&transaction)?;
            let Some(rules) = &self.guard.rules else { continue };
            let declarations = Declaration::from_access_list(&list).map_err(|error| {
                Fault::params(format!("invalid access list for the inbox: {error}"))
            })?;
            if declarations.is_empty() {
                super::hint::warn_if_relay(self.guard.chain.id, request.text);
            }
            if declarations.len() > MAX_DECLARATIONS {
                let limit =
                    format!("a transaction may declare at most {MAX_DECLARATIONS} messages");
                return Err(refuse(rules, Refusal::TooManyEntries, limit));
            }
            for declared in &declarations {
                self.check(rules, declared).await?;
            }
        }
        Ok(())
    }

    async fn check(&mut self, rules: &Rules, declared: &Declaration) -> Result<(), Fault> {
        let Guard { chain, sources, .. } = self.guard;
        let refused = |invalid: Invalid| refuse(rules, invalid.into(), invalid);
        let source = rules.route(declared.chain_id, chain.id).map_err(refused)?;
        let clock = async {
            match self.clock {
                Some(clock) => Ok(clock),
                None => chain.rpc.clock().await,
            }
        };
        let (timestamp, evidence) =
            tokio::try_join!(clock, sources.evidence(source, declared, &mut self.blocks))
                .map_err(Fault::internal)?;
        let mut at = Execution { chain_id: chain.id, timestamp };
        if let Err(Invalid::FromTheFuture { sent, executed }) = rules.check(declared, at, evidence)
            && sent - executed <= CLOCK_SKEW
        {
            chain.rpc.advance_clock_to(sent).await.map_err(Fault::internal)?;
            at.timestamp = sent;
        }
        self.clock = Some(at.timestamp);
        rules.admit(declared, at, evidence).map_err(refused)
    }
}

/// The error that supersim gives; on Lagoon, the sequencer's code, and its message after the cause.
fn refuse(rules: &Rules, refusal: Refusal, cause: impl Display) -> Fault {
    if rules.version == Version::Classic {
        return Fault::params(cause);
    }
    let (code, words) = refusal.wire_form();
    Fault::new(code, format!("{cause}: {words}"))
}

/// The transactions that a request would have mined: each raw bytes or an object.
fn transactions(request: &Request<'_>) -> Result<Vec<Value>, Fault> {
    // By prefix, so that every raw, unsigned, synchronous and conditional form is covered.
    if request.method.starts_with("eth_send") {
        let first = request.params::<Vec<Value>>()?.into_iter().next();
        return Ok(vec![first.ok_or(Fault::params("invalid request params: no transaction"))?]);
    }
    if request.method == "anvil_reorg" {
        let mut found = Vec::new();
        collect_pairs(&request.params()?, &mut found);
        return Ok(found);
    }
    Ok(Vec::new())
}

/// Finds the `[transaction, block]` pairs of `anvil_reorg`, whose options anvil takes in several nestings.
fn collect_pairs(value: &Value, found: &mut Vec<Value>) {
    match value {
        Value::Array(items) => match items.as_slice() {
            // Any JSON form counts, since anvil also takes raw bytes as a list of numbers.
            [transaction, Value::Number(_)] => found.push(transaction.clone()),
            items => items.iter().for_each(|item| collect_pairs(item, found)),
        },
        Value::Object(fields) => fields.values().for_each(|field| collect_pairs(field, found)),
        _ => {}
    }
}

fn access_list(transaction: &Value) -> Result<AccessList, Fault> {
    let deposit = || Fault::params("cannot process deposit tx: deposits come from the L1");
    let undecodable =
        |cause: &dyn Display| Fault::new(-32000, format!("cannot decode the transaction: {cause}"));
    if transaction.is_object() {
        let kind = U64::deserialize(&transaction["type"]).ok();
        if kind == Some(U64::from(DEPOSIT_TYPE)) || !transaction["sourceHash"].is_null() {
            return Err(deposit());
        }
        let list = Option::<AccessList>::deserialize(&transaction["accessList"]);
        return Ok(list.map_err(|error| undecodable(&error))?.unwrap_or_default());
    }
    let raw = Bytes::deserialize(transaction).map_err(|error| undecodable(&error))?;
    if raw.first() == Some(&DEPOSIT_TYPE) {
        return Err(deposit());
    }
    let envelope = TxEnvelope::decode_2718_exact(&raw).map_err(|error| undecodable(&error))?;
    Ok(envelope.access_list().cloned().unwrap_or_default())
}
