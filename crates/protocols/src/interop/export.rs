//! Lagoon's way to expire a message: an export on its destination, which is a withdrawal to the L1.

use alloy_primitives::{Address, B256};
use alloy_sol_types::{SolEvent, sol};
use crosstie_chain::{Call, Chain, Log};
use crosstie_messaging::{Asker, Error, EventReader, History, Protocol, Status};
use crosstie_protocol::{
    Message,
    addresses::{EXPORTER, L2_MESSENGER},
    rollup::Withdrawal,
};

use crate::rollup::{Rollup, otherMessengerCall};

/// An export that asks for more gas could never be finalized, and anyone can make one.
const MAX_WITHDRAWAL_GAS: u64 = 5_000_000;
/// How many exports of one message are looked at.
const MAX_EXPORTS: usize = 8;
/// Enough for two weeks of blocks from a provider that allows 1,000 in a query.
const MAX_QUERIES: usize = 1500;

sol! {
    event UndeliveredMessageExported(bytes32 indexed messageHash, uint256 indexed source, address sourceL1Messenger, uint256 undeliveredAt);
}

/// How far a message's export has come.
pub(super) enum Export {
    /// This call on the destination makes it.
    Missing(Call),
    /// Its withdrawal stands here.
    Made(Box<Status>),
}

/// Finds an export that was made after `deadline` and can still arrive. Strangers may have made
/// others: too early, to another messenger, or with too much gas.
pub(super) async fn find(
    message: &Message,
    deadline: u64,
    [l1, source, destination]: [&Chain; 3],
    asker: &Asker,
) -> Result<Export, Error> {
    let (rollup, l1_messenger) = tokio::try_join!(
        Rollup::discover(l1, destination),
        source.rpc.read(L2_MESSENGER, otherMessengerCall {})
    )?;
    let mut useless = Vec::new();
    while useless.len() < MAX_EXPORTS {
        let Some(log) =
            search(destination, message.hash(), deadline, l1_messenger, &useless).await?
        else {
            return Ok(Export::Missing(Call::export(message, l1_messenger)));
        };
        if let Some(history) = withdrawal_of(&rollup, &log).await? {
            return Ok(Export::Made(rollup.next(&[&history], asker).await.remove(0)?.into()));
        }
        useless.push((log.block_number, log.log_index));
    }
    Err(Error::Unusable(format!(
        "the first {MAX_EXPORTS} exports of the message cannot be finalized; call exportUndeliveredMessage yourself, and give that transaction to `withdraw resume`"
    )))
}

async fn search(
    destination: &Chain,
    hash: B256,
    deadline: u64,
    l1_messenger: Address,
    useless: &[(u64, u32)],
) -> Result<Option<Log>, Error> {
    let topics = [Some(UndeliveredMessageExported::SIGNATURE_HASH), Some(hash)];
    let counts = |log: &Log| {
        !useless.contains(&(log.block_number, log.log_index))
            && UndeliveredMessageExported::decode_log_data(&log.content()).is_ok_and(|export| {
                export.sourceL1Messenger == l1_messenger && export.undeliveredAt > deadline
            })
    };
    let found = destination.rpc.search_logs(EXPORTER, &topics, deadline + 1, MAX_QUERIES, counts);
    found.await?.ok_or_else(|| {
        Error::Unusable(format!(
            "the provider of chain {} allows too few blocks in a query to find the message's export; use another",
            destination.id
        ))
    })
}

/// The withdrawal that an export began, unless it asks for too much gas.
async fn withdrawal_of(rollup: &Rollup, export: &Log) -> Result<Option<History>, Error> {
    let receipt = rollup.l2.rpc.receipt(export.transaction_hash).await?;
    let receipt = receipt.ok_or(crosstie_chain::Error::Inconsistent(export.block_number))?;
    let begun = EventReader::new(rollup, &rollup.l2).sent_by(&receipt).await?;
    let own = begun.into_iter().rfind(|one| one.first.log.log_index < export.log_index);
    Ok(own.filter(|history| {
        Withdrawal::from_log(&history.first.log.content())
            .is_some_and(|withdrawal| withdrawal.0.gasLimit <= MAX_WITHDRAWAL_GAS)
    }))
}
