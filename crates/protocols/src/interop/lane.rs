//! How a destination comes to believe a message: by its node, or by a proof.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use alloy_primitives::{Address, B256, Bytes, Signature, U256};
use crosstie_chain::{Call, Chain, Error as ChainError, Log, Receipt, Rpc, Tag};
use crosstie_messaging::{Error, store::hold};
use crosstie_proof::{
    build,
    onchain::{HeaderProof, InclusionProof, block_attestation},
};
use crosstie_protocol::{
    Sent,
    addresses::{INBOX, MESSENGER},
};
use futures::{StreamExt, stream::FuturesUnordered};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::{sync::OnceCell, time::timeout};

/// How long one attester may take.
const ATTESTER_TIMEOUT: Duration = Duration::from_secs(5);
/// How long an attested block is kept, for the other transactions in it.
const REUSE: Duration = Duration::from_secs(1);

alloy_sol_types::sol! {
    /// The messenger's getter of its inbox.
    function inbox() returns (address);
    function prover() returns (address);
    function oracle() returns (address);
    function threshold() returns (uint256);
    function isAttester(address account) returns (bool);
    function frozen(uint256 chainId) returns (bool);
}

/// A messenger, and what vouches for its messages.
#[derive(Clone, Debug)]
pub enum Lane {
    /// The predeploy, whose inbox relies on the node.
    Native,
    /// A messenger over a `ProvenInbox`.
    Proven(ProvenLane),
}

/// A proven lane, which has the same addresses on every chain.
#[derive(Clone, Debug)]
pub struct ProvenLane {
    messenger: Address,
    inbox: Address,
    oracle: Address,
    pub(super) attesters: Vec<Rpc>,
    recent: Arc<Mutex<BTreeMap<(B256, u64), Attesting>>>,
}

/// When a block was first asked for, and the answer.
type Attesting = (Instant, Arc<OnceCell<Result<Arc<Attested>, Unproven>>>);

/// Why a message has no proof now.
#[derive(Clone, Debug)]
pub(super) enum Unproven {
    Chain(ChainError),
    Because(String),
}

impl From<ChainError> for Unproven {
    fn from(error: ChainError) -> Self {
        Self::Chain(error)
    }
}

impl Lane {
    /// The lane of `messenger`, as `chain` has it. `attesters` are asked for signatures.
    pub async fn of(messenger: Address, chain: &Chain, attesters: Vec<Rpc>) -> Result<Self, Error> {
        if messenger == MESSENGER {
            return Ok(Self::Native);
        }
        let read = async {
            let inbox = chain.rpc.read(messenger, inboxCall {}).await?;
            Ok((
                inbox,
                chain.rpc.read(chain.rpc.read(inbox, proverCall {}).await?, oracleCall {}).await?,
            ))
        };
        match read.await {
            Ok((inbox, oracle)) => Ok(Self::Proven(ProvenLane {
                messenger,
                inbox,
                oracle,
                attesters,
                recent: Arc::default(),
            })),
            Err(ChainError::Reverted(_) | ChainError::NotImplemented(..)) => {
                Err(no_lane(chain.id, messenger))
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Its messenger.
    pub fn messenger(&self) -> Address {
        match self {
            Self::Native => MESSENGER,
            Self::Proven(lane) => lane.messenger,
        }
    }

    /// Whether it is the predeploy's.
    pub fn is_native(&self) -> bool {
        matches!(self, Self::Native)
    }

    /// The error for a chain that does not have this lane.
    pub(super) fn missing_on(&self, chain: u64) -> Error {
        match self {
            Self::Native => Error::Unusable(format!(
                "chain {chain} has no interop messenger; use a devnet, a chain with interop, or a proven lane's --messenger"
            )),
            Self::Proven(lane) => no_lane(chain, lane.messenger),
        }
    }

    pub(super) fn inbox(&self) -> Address {
        match self {
            Self::Native => INBOX,
            Self::Proven(lane) => lane.inbox,
        }
    }

    /// Refuses a chain without this lane, where every call to it would succeed and do nothing.
    pub async fn require(&self, chain: &Chain) -> Result<(), Error> {
        match self {
            Self::Native if chain.has_interop().await? => Ok(()),
            Self::Native => Err(self.missing_on(chain.id)),
            Self::Proven(lane) => Self::of(lane.messenger, chain, Vec::new()).await.map(drop),
        }
    }
}

fn no_lane(chain: u64, messenger: Address) -> Error {
    Error::Unusable(format!(
        "chain {chain} has no proven lane with the messenger {messenger}; deploy it there, or check --messenger"
    ))
}

/// A block with its receipts, which enough attesters have signed.
#[derive(Debug)]
pub(super) struct Attested {
    inbox: Address,
    header: HeaderProof,
    block: Value,
    receipts: Value,
    parsed: Vec<Receipt>,
}

impl ProvenLane {
    /// Whether `destination` has stopped believing `source`, after conflicting attestations.
    pub async fn is_frozen(&self, source: u64, destination: &Chain) -> Result<bool, Error> {
        Ok(destination.rpc.read(self.oracle, frozenCall { chainId: U256::from(source) }).await?)
    }

    /// What `destination` needs in order to believe the block of a log of `source`.
    pub(super) async fn attest(
        &self,
        source: &Chain,
        destination: &Chain,
        log: &Log,
    ) -> Result<Arc<Attested>, Unproven> {
        let cell = {
            let mut recent = hold(&self.recent);
            recent
                .retain(|_, (asked, cell)| asked.elapsed() < REUSE || Arc::strong_count(cell) > 1);
            let entry = recent.entry((log.block_hash, destination.id));
            entry.or_insert_with(|| (Instant::now(), Arc::default())).1.clone()
        };
        let collect =
            async || self.collect(source, destination, log.block_number).await.map(Arc::new);
        cell.get_or_init(collect).await.clone()
    }

    async fn collect(
        &self,
        source: &Chain,
        destination: &Chain,
        number: u64,
    ) -> Result<Attested, Unproven> {
        let block: Value =
            source.rpc.call("eth_getBlockByNumber", json!([Tag::Number(number), false])).await?;
        let hash =
            B256::deserialize(&block["hash"]).map_err(|_| ChainError::MissingBlock(number))?;
        let header = build::header_rlp(&block).map_err(|error| unusable(source.id, &error))?;
        let signatures = self.signatures(source.id, number, hash, destination).await?;
        let receipts: Value = source.rpc.call("eth_getBlockReceipts", json!([hash])).await?;
        let parsed = Vec::deserialize(&receipts).map_err(|_| ChainError::MissingBlock(number))?;
        let header = HeaderProof {
            chainId: U256::from(source.id),
            header,
            signatures,
            mmr: Default::default(),
        };
        Ok(Attested { inbox: self.inbox, header, block, receipts, parsed })
    }

    /// Asks all attesters at once, and stops at the threshold. No answer is trusted: each signature
    /// must be over our own hash, by an account that the destination's oracle lists.
    async fn signatures(
        &self,
        source: u64,
        number: u64,
        hash: B256,
        destination: &Chain,
    ) -> Result<Bytes, Unproven> {
        #[derive(Deserialize)]
        struct Answer {
            signature: Bytes,
        }
        if self.attesters.is_empty() {
            return Err(Unproven::Because(
                "it waits for a relayer with attesters; give --attester to ask them".into(),
            ));
        }
        let (rpc, digest) = (&destination.rpc, block_attestation(source, number, hash));
        let needed: usize = rpc.read(self.oracle, thresholdCall {}).await?.saturating_to();
        let ask = async |attester: &Rpc| {
            let answer = timeout(
                ATTESTER_TIMEOUT,
                attester.call_once::<Answer>("attester_signBlock", json!([source, number])),
            )
            .await;
            let answer = answer
                .map_err(|_| "no answer in time".to_owned())?
                .map_err(|error| error.to_string())?;
            let signature = Signature::from_raw(&answer.signature)
                .map_err(|error| error.to_string())?
                .normalized_s();
            let account = signature
                .recover_address_from_prehash(&digest)
                .map_err(|error| error.to_string())?;
            match rpc
                .read(self.oracle, isAttesterCall { account })
                .await
                .map_err(|error| error.to_string())?
            {
                true => Ok((account, signature.as_bytes())),
                false => Err("it signed another hash, or is not an attester".to_owned()),
            }
        };
        let mut answers: FuturesUnordered<_> = self
            .attesters
            .iter()
            .map(|attester| async move { (attester, ask(attester).await) })
            .collect();
        let (mut signed, mut refusals) = (BTreeMap::new(), Vec::new());
        while signed.len() < needed {
            match answers.next().await {
                Some((_, Ok((account, signature)))) => drop(signed.insert(account, signature)),
                Some((attester, Err(why))) => {
                    refusals.push(format!("; {}: {why}", attester.endpoint()))
                }
                None => {
                    refusals.sort();
                    let (count, refusals) = (signed.len(), refusals.concat());
                    return Err(Unproven::Because(format!(
                        "its block has {count} of the {needed} signatures needed{refusals}"
                    )));
                }
            }
        }
        Ok(signed.into_values().flatten().collect())
    }
}

fn unusable(chain: impl std::fmt::Display, cause: &dyn std::fmt::Display) -> Unproven {
    Unproven::Because(format!("the answers of chain {chain} make no proof: {cause}"))
}

impl Attested {
    /// The call that proves one receipt, and delivers these messages of it.
    pub(super) fn relay(&self, messages: &[&Sent]) -> Result<Call, Unproven> {
        let gone =
            || ChainError::Inconsistent(messages.first().map_or(0, |sent| sent.id.block_number));
        let position = |receipt: &Receipt, sent: &Sent| {
            let is_it = |log: &Log| {
                log.sent(sent.id.origin, sent.id.chain_id.to(), sent.id.timestamp).as_ref()
                    == Some(sent)
            };
            receipt
                .logs
                .iter()
                .position(|log| log.log_index == sent.id.log_index && is_it(log))
                .map(U256::from)
        };
        let mut receipts = self.parsed.iter().enumerate();
        let found = receipts.find_map(|(index, receipt)| {
            Some((
                index,
                messages.iter().map(|sent| position(receipt, sent)).collect::<Option<Vec<_>>>()?,
            ))
        });
        let (index, positions) = found.ok_or_else(gone)?;
        let nodes = build::receipt_proof(&self.block, &self.receipts, index as u64)
            .map_err(|error| unusable(self.header.chainId, &error))?;
        let proof = InclusionProof {
            header: self.header.clone(),
            transactionIndex: U256::from(index),
            nodes,
        };
        Ok(Call::new(self.inbox, &crosstie_proof::onchain::relayMessagesCall { proof, positions }))
    }
}
