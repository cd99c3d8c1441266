//! What a bridge's logs mean to the tracker and to commands.

use alloy_primitives::{Address, B256, U256, keccak256};
use alloy_sol_types::{SolEvent, SolValue};
use crosstie_chain::Log;
use crosstie_messaging::{
    Event, History, Key, Kind, Protocol, Report, Role, Stage, Status, Summary,
};
use serde_json::json;

use super::{
    Agglayer, Leaf,
    abi::{BridgeEvent, ClaimEvent},
    global_index,
    leaf::split_index,
};

const STAGES: &[Stage] = &[Stage::Sent, Stage::Proven, Stage::Relaying, Stage::Confirmed];
pub(super) const KINDS: [Kind; 2] = [
    Kind { name: "agglayer-asset", title: "Agglayer asset", stages: STAGES, has_refunds: false },
    Kind {
        name: "agglayer-message",
        title: "Agglayer message",
        stages: STAGES,
        has_refunds: false,
    },
];

/// A leaf, with its place in its network's tree.
pub(super) struct Deposit {
    pub(super) source: u32,
    pub(super) index: u32,
    pub(super) leaf: Leaf,
    event: BridgeEvent,
}

impl Deposit {
    /// Whether a claim at its index was of this leaf, and not of one that a reorg has dropped.
    pub(super) fn is_paid_by(&self, claim: &ClaimEvent) -> bool {
        (claim.originAddress, claim.destinationAddress, claim.amount)
            == (self.leaf.origin.address, self.leaf.destination, self.leaf.amount)
    }
}

pub(super) fn claim_in(end: &Event) -> Option<ClaimEvent> {
    ClaimEvent::decode_log_data(&end.log.content()).ok()
}

impl Agglayer {
    pub(super) fn deposit(&self, history: &History) -> Option<Deposit> {
        let event = BridgeEvent::decode_log_data(&history.first.log.content()).ok()?;
        Some(Deposit {
            source: self.on_chain(history.first.chain)?.id,
            index: event.depositCount,
            leaf: Leaf::from(&event),
            event,
        })
    }

    /// The index of a history's leaf, and whether that is a message.
    pub fn leaf_of(&self, history: &History) -> Option<(u32, Leaf)> {
        self.deposit(history).map(|deposit| (deposit.index, deposit.leaf))
    }

    /// The chain id of a network; 0 for one that is not known.
    fn chain_of(&self, network: u32) -> u64 {
        self.networks.get(&network).map_or(0, |network| network.chain.id)
    }

    pub(super) fn event(&self, chain: u64, timestamp: u64, log: &Log) -> Option<Event> {
        let (place, role) = match BridgeEvent::decode_log_data(&log.content()) {
            Ok(event) => {
                let destination = Some(U256::from(self.chain_of(event.destinationNetwork)));
                ((self.on_chain(chain)?.id, event.depositCount), Role::Start { destination })
            }
            Err(_) => (
                split_index(ClaimEvent::decode_log_data(&log.content()).ok()?.globalIndex),
                Role::End { claim: None },
            ),
        };
        let hash: B256 = keccak256((self.id(), global_index(place.0, place.1)).abi_encode());
        Some(Event {
            key: Key { protocol: self.id(), hash },
            role,
            chain,
            timestamp,
            log: log.clone(),
        })
    }

    pub(super) fn summary(&self, history: &History) -> Option<Summary> {
        let deposit = self.deposit(history)?;
        let Deposit { source, index, leaf, .. } = deposit;
        let token = leaf.token();
        let mut details = vec![
            ("Networks", format!("{source} to {}", leaf.destination_network)),
            ("Deposit count", index.to_string()),
            ("Global index", global_index(source, index).to_string()),
        ];
        // The tracker knows a token by its address on the source, which the log gives only at the token's home.
        let asset = match token.address {
            _ if leaf.amount.is_zero() => None,
            Address::ZERO => Some((None, leaf.amount)),
            address if token.network == source => Some((Some(address), leaf.amount)),
            _ => {
                details.push(("Amount", format!("{} of {token}", leaf.amount)));
                None
            }
        };
        let delivery = history
            .end
            .as_ref()
            .filter(|end| claim_in(end).is_some_and(|claim| deposit.is_paid_by(&claim)));
        Some(Summary {
            kind: KINDS[usize::from(leaf.is_message)],
            destination: U256::from(self.chain_of(leaf.destination_network)),
            // An asset's log does not name its depositor.
            from: if leaf.is_message { leaf.origin.address } else { history.first.log.address },
            to: Some(leaf.destination),
            asset,
            target: leaf.is_message.then_some(leaf.destination),
            data: if leaf.is_message { deposit.event.metadata } else { Default::default() },
            alias: Some(leaf.hash()),
            details,
            is_answer: false,
            expires_at: None,
            delivered: delivery.map(Event::place),
        })
    }

    pub(super) fn line(
        &self,
        history: &History,
        Status { name, reason, arrival, .. }: &Status,
    ) -> Report {
        let Deposit { source, index, leaf, .. } =
            self.deposit(history).expect("a history starts with a deposit");
        let (kind, to) =
            (if leaf.is_message { "message" } else { "asset" }, leaf.destination_network);
        let transaction = arrival.map(|at| at.transaction);
        let mut line = format!("agglayer {kind} {index} from network {source} to {to}: {name}");
        line.extend(transaction.map(|transaction| format!(" in {transaction}")));
        line.extend(reason.as_ref().map(|reason| format!(": {reason}")));
        let document = json!({
            "protocol": "agglayer",
            "type": kind,
            "hash": leaf.hash(),
            "source": history.first.chain,
            "destination": self.networks.get(&to).map(|network| network.chain.id),
            "sourceNetwork": source,
            "destinationNetwork": to,
            "depositCount": index,
            "globalIndex": global_index(source, index).to_string(),
            "recipient": leaf.destination.to_string(),
            "amount": leaf.amount.to_string(),
            "stage": name,
            "reason": reason,
            "relayTransaction": transaction,
        });
        Report { section: "messages", line, document }
    }
}
