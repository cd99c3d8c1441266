//! What the Agglayer and its oracles do, for a rollup manager that takes one account's word.

use std::{collections::BTreeMap, sync::Arc};

use alloy_primitives::{Address, B256, Bytes};
use alloy_sol_types::SolValue;
use anyhow::{Context, anyhow, ensure};
use crosstie_chain::{Call, Sender};
use crosstie_messaging::{Error, driver::Senders};
use futures::future::try_join_all;

use super::{Agglayer, Certificate, Leaf, Tree, abi, ledger::Part};

/// How many exits one transaction publishes, for about 2.5 million gas.
const EXITS_IN_A_PART: usize = 500;

/// Settles each network's exit root, and carries the global exit roots to the L2s.
#[derive(Debug)]
pub struct Aggregator {
    agglayer: Agglayer,
    senders: BTreeMap<u32, Arc<Sender>>,
    /// For each network that cannot settle a leaf, that leaf. Holding it keeps other settlements out.
    refused: tokio::sync::Mutex<BTreeMap<u32, u32>>,
}

impl Aggregator {
    /// `senders` has the key of the aggregator, which also updates the L2s' roots.
    pub fn new(agglayer: Agglayer, senders: &Senders) -> Self {
        let senders =
            agglayer.networks().map(|network| (network.id, senders.on(&network.chain))).collect();
        Self { agglayer, senders, refused: Default::default() }
    }

    /// Does whatever is missing. It may be cut short and done again.
    pub async fn round(&self) -> Result<(), Error> {
        let mut refused = self.refused.lock().await;
        self.agglayer.refresh_all().await?;
        let calls = self.settlements(&mut refused);
        let has_sent = !calls.is_empty();
        for call in calls {
            self.senders[&0].send(call).await?;
        }
        if has_sent {
            self.agglayer.refresh([0]).await?;
        }
        let Some(root) =
            self.agglayer.ledger().info.last().map(|(_, leaf)| leaf.global_exit_root())
        else {
            return Ok(());
        };
        let carry = Vec::from_iter(self.agglayer.networks().skip(1).map(|network| async move {
            if !network.knows(root).await? {
                self.senders[&network.id]
                    .send(Call::new(network.roots, &abi::insertGlobalExitRootCall { root }))
                    .await?;
            }
            Ok::<_, Error>(())
        }));
        try_join_all(carry).await.map(drop)
    }

    /// The L1 calls that put each network's new leaves under an exit root, as far as it can pay for them.
    fn settlements(&self, refused: &mut BTreeMap<u32, u32>) -> Vec<Call> {
        let (ledger, mut calls) = (self.agglayer.ledger(), Vec::new());
        let covered = ledger.info.len().checked_sub(1).and_then(|last| ledger.covered(last, 0));
        if covered.unwrap_or(0) < ledger.books[&0].tree.count() {
            calls.push(Call::new(
                self.agglayer.networks[&0].bridge,
                &abi::updateGlobalExitRootCall {},
            ));
        }
        for (id, book) in ledger.books.range(1..) {
            // The root that it settled with is unknown after a reorg.
            let settled = book.count_under(ledger.settled_root(*id)).unwrap_or(0);
            if settled == book.tree.count() {
                continue;
            }
            let count = ledger.balances(*id).map_or_else(
                |(first, why)| {
                    if refused.insert(*id, first) != Some(first) {
                        tracing::warn!("deposit {first} of network {id} and those after it cannot settle: {why}");
                    }
                    first
                },
                |_| book.tree.count(),
            );
            if count > settled {
                let call = abi::verifyPessimisticTrustedAggregatorCall {
                    rollupID: *id,
                    l1InfoTreeLeafCount: ledger.info.len() as u32,
                    newLocalExitRoot: book.tree.root_at(count),
                    newPessimisticRoot: B256::ZERO,
                    proof: Bytes::new(),
                    aggchainData: Bytes::new(),
                };
                calls.push(Call::new(self.agglayer.manager, &call));
            }
        }
        calls
    }

    /// Takes an exit certificate that `signer` has signed, publishes its exits on the L1, and settles it.
    /// That closes its network.
    pub async fn close(&self, certificate: &Certificate, signer: Address) -> anyhow::Result<B256> {
        let (id, network) = (certificate.id(), certificate.network_id);
        ensure!(network != 0, "network 0 is the L1, which cannot be closed");
        self.agglayer.network(network)?;
        ensure!(
            certificate.signer() == Some(signer),
            "the certificate must be signed by {signer}, which is the network's sequencer"
        );
        ensure!(
            certificate.imported_count() == 0,
            "the devnet takes only certificates without imported exits"
        );
        self.round().await?;
        if !self.is_settled(id).await? {
            let _alone = self.refused.lock().await;
            let (leaves, total) = (certificate.leaves(), certificate.leaves().len() as u32);
            let first = self.check(certificate, &leaves)?;
            for offset in (0..leaves.len().max(1)).step_by(EXITS_IN_A_PART) {
                let exits = leaves[offset..].iter().take(EXITS_IN_A_PART).flat_map(Leaf::packed);
                let part: Part = (id, first, total, offset as u32, exits.collect());
                let call = abi::publishCertificateCall {
                    rollupID: network,
                    data: part.abi_encode_params().into(),
                };
                self.senders[&0].send(Call::new(self.agglayer.manager, &call)).await?;
            }
        }
        self.round().await?;
        ensure!(
            self.is_settled(id).await?,
            "network {network} changed while its certificate was published, and it could not be settled"
        );
        Ok(id)
    }

    /// Checks a certificate's roots and balances, and gives the index of its first exit.
    fn check(&self, certificate: &Certificate, leaves: &[Leaf]) -> anyhow::Result<u32> {
        let (ledger, network) = (self.agglayer.ledger(), certificate.network_id);
        let book = &ledger.books[&network];
        ensure!(
            book.closing().is_none(),
            "network {network} has been closed by another certificate"
        );
        let mut balances = ledger
            .balances(network)
            .map_err(|(first, why)| anyhow!("deposit {first} cannot settle: {why}"))?;
        let (previous, root) = (certificate.prev_local_exit_root, book.tree.root());
        ensure!(
            book.count_under(previous) == Some(book.tree.count()),
            "its prev_local_exit_root is {previous}, and network {network} has settled {root}; make it again at the latest block"
        );
        let mut tree: Tree = book.tree.clone();
        for (position, leaf) in leaves.iter().enumerate() {
            let exit = || format!("exit {position}");
            balances.take(leaf).map_err(anyhow::Error::msg).with_context(exit)?;
            ensure!(leaf.destination_network != network, "exit {position} goes to its own network");
            ensure!(
                !leaf.is_message || leaf.origin.network == network,
                "exit {position} is a message in the name of another network"
            );
            self.agglayer.network(leaf.destination_network).with_context(exit)?;
            ensure!(
                ledger.metadata(leaf.metadata_hash).is_some(),
                "exit {position} could never be claimed: no deposit has the metadata of which it gives the hash"
            );
            tree.push(leaf.hash());
        }
        ensure!(
            tree.root() == certificate.new_local_exit_root,
            "its exits lead to the root {}, which is not its new_local_exit_root",
            tree.root()
        );
        Ok(book.tree.count())
    }

    /// Whether the certificate of this id has been settled.
    pub async fn is_settled(&self, id: B256) -> Result<bool, Error> {
        self.agglayer.refresh_all().await?;
        let ledger = self.agglayer.ledger();
        Ok(ledger.books.iter().any(|(network, book)| {
            let settled = || book.count_under(ledger.settled_root(*network));
            book.closing().is_some_and(|closing| {
                closing.id == id && settled() == Some(closing.first + closing.exits.len() as u32)
            })
        }))
    }
}
