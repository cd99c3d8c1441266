//! A message of any protocol as the API shows it. The store keeps the same JSON.

use alloy_primitives::{Address, B256, Bytes, U256};
use crosstie_artifacts::{describe_call, format_amount};
use crosstie_messaging::{History, Key, Place, Stage, Summary};
use serde::{Deserialize, Serialize};

/// How much of a call's data is kept.
const MAX_DATA: usize = 2048;

/// How a stage is written.
pub(crate) fn name(stage: Stage) -> String {
    serde_json::json!(stage).as_str().unwrap_or_default().into()
}

/// What a token says of itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Metadata {
    pub(super) name: Option<String>,
    pub(super) symbol: Option<String>,
    pub(super) decimals: Option<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Asset {
    /// The token on the source chain, or `None` for ETH.
    pub(super) address: Option<Address>,
    #[serde(flatten)]
    metadata: Metadata,
    amount: String,
    units: String,
}

impl Asset {
    pub(super) fn eth(units: U256) -> Self {
        let metadata =
            Metadata { name: Some("Ether".into()), symbol: Some("ETH".into()), decimals: Some(18) };
        Self::new(None, units, metadata)
    }

    pub(super) fn new(address: Option<Address>, units: U256, metadata: Metadata) -> Self {
        let amount = format_amount(units, metadata.decimals.unwrap_or(0));
        Self { address, metadata, amount, units: units.to_string() }
    }

    pub(super) fn label(&mut self, metadata: Metadata) {
        *self = Self::new(self.address, self.units.parse().unwrap_or_default(), metadata);
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Call {
    target: Option<Address>,
    data: Bytes,
    size: usize,
    decoded: Option<String>,
}

impl Call {
    pub(super) fn new(target: Option<Address>, data: &[u8]) -> Self {
        let start = Bytes::copy_from_slice(&data[..data.len().min(MAX_DATA)]);
        Self {
            target,
            data: start,
            size: data.len(),
            decoded: (data.len() <= MAX_DATA).then(|| describe_call(data)).flatten(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Item {
    pub(crate) id: i64,
    /// Its lane's messenger, or its rollup's portal. The store has it in the key.
    #[serde(default)]
    pub(crate) protocol: Address,
    pub(crate) hash: B256,
    pub(super) withdrawal_hash: Option<B256>,
    /// The hash that the contracts of any other kind know it by, where that is not `hash`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) alias: Option<B256>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) details: Vec<(String, String)>,
    pub(crate) kind: String,
    /// In decimal, since a sender may name any 256-bit destination.
    pub(crate) source: String,
    pub(crate) destination: String,
    pub(crate) stage: Stage,
    pub(crate) from: Address,
    pub(crate) to: Option<Address>,
    pub(crate) sent: Place,
    pub(crate) received: Option<Place>,
    pub(crate) latency: Option<u64>,
    pub(super) asset: Option<Asset>,
    pub(super) call: Call,
    pub(crate) reason: Option<String>,
    /// The calls of a relay that fails.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) trace: Vec<String>,
    pub(crate) expires_at: Option<u64>,
    pub(crate) expected_wait: Option<u64>,
    pub(crate) fix: Option<String>,
}

impl Item {
    /// What a message's events say of it.
    pub(super) fn new(history: &History, summary: Summary) -> Self {
        let asset = summary.asset.map(|(token, units)| match token {
            Some(_) => Asset::new(token, units, Metadata::default()),
            None => Asset::eth(units),
        });
        let is_withdrawal = summary.kind.name == "withdrawal";
        let mut item = Self {
            id: 0,
            protocol: history.key().protocol,
            hash: history.key().hash,
            withdrawal_hash: summary.alias.filter(|_| is_withdrawal),
            alias: summary.alias.filter(|_| !is_withdrawal),
            details: summary
                .details
                .into_iter()
                .map(|(label, text)| (label.into(), text))
                .collect(),
            kind: summary.kind.name.into(),
            source: history.first.chain.to_string(),
            destination: summary.destination.to_string(),
            stage: Stage::Sent,
            from: summary.from,
            to: summary.to,
            sent: history.first.place(),
            received: None,
            latency: None,
            asset,
            call: Call::new(summary.target, &summary.data),
            reason: None,
            trace: Vec::new(),
            expires_at: summary.expires_at,
            expected_wait: None,
            fix: None,
        };
        if let Some(delivery) = summary.delivered {
            item.arrive(delivery, None);
        }
        item
    }

    /// A message from chain 1 to chain 2 that waits.
    #[cfg(test)]
    pub(crate) fn example(block: u64) -> Self {
        let (hash, from) = (B256::from(U256::from(block)), Address::ZERO);
        let item = serde_json::json!({
            "id": 0, "hash": hash, "kind": "message", "source": "1", "destination": "2", "stage": "sent",
            "from": from, "sent": Place { transaction: hash, block, timestamp: block }, "call": Call::new(None, &[]),
        });
        serde_json::from_value(item).unwrap()
    }

    pub(crate) fn key(&self) -> Key {
        Key { protocol: self.protocol, hash: self.hash }
    }

    /// The hashes and addresses that find it.
    pub(crate) fn terms(&self) -> impl Iterator<Item = &[u8]> {
        let hashes = [
            Some(&self.hash),
            self.withdrawal_hash.as_ref().or(self.alias.as_ref()),
            Some(&self.sent.transaction),
            self.received.as_ref().map(|at| &at.transaction),
        ];
        let token = self.asset.as_ref().and_then(|asset| asset.address.as_ref());
        let addresses = [Some(&self.from), self.to.as_ref(), token];
        let hashes = hashes.into_iter().flatten().map(|hash| &hash[..]);
        hashes.chain(addresses.into_iter().flatten().map(|address| &address[..]))
    }

    /// Puts it at a stage, and drops what was said about the last one.
    pub(super) fn enter(&mut self, stage: Stage, reason: Option<String>) {
        (self.stage, self.reason, self.fix, self.expected_wait) = (stage, reason, None, None);
        self.trace.clear();
        if matches!(stage, Stage::Confirmed | Stage::Refunded | Stage::Reorged) {
            self.expires_at = None;
        }
    }

    /// Whether only a reorg can change it now. A failed call that has a fix may yet be replayed.
    pub(super) fn is_over(&self) -> bool {
        (self.received.is_some() && self.fix.is_none())
            || matches!(self.stage, Stage::Refunded | Stage::Reorged)
    }

    /// Ends it, in failure if there is a reason.
    pub(super) fn arrive(&mut self, at: Place, failure: Option<&str>) {
        self.enter(failure.map_or(Stage::Confirmed, |_| Stage::Failed), failure.map(Into::into));
        self.received = Some(at);
        self.latency = failure.is_none().then(|| at.timestamp.saturating_sub(self.sent.timestamp));
    }
}

/// Which items a client wants.
#[derive(Debug)]
pub(crate) struct Selection {
    pub(crate) term: Option<Vec<u8>>,
    pub(crate) kind: Option<String>,
    pub(crate) stage: Option<Stage>,
    pub(crate) chain: Option<String>,
}

impl Selection {
    pub(super) fn matches(&self, item: &Item) -> bool {
        self.term.as_ref().is_none_or(|wanted| item.terms().any(|term| term == wanted))
            && self.kind.as_ref().is_none_or(|kind| *kind == item.kind)
            && self.stage.is_none_or(|stage| stage == item.stage)
            && self
                .chain
                .as_ref()
                .is_none_or(|chain| [&item.source, &item.destination].contains(&chain))
    }
}
