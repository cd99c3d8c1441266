//! A vIBC Dispatcher's channels.

use alloy_primitives::{Address, U256};
use anyhow::Context;
use crosstie_chain::Chain;
use futures::{StreamExt, TryStreamExt, stream};
use serde::Serialize;

use super::{
    abi::{channelAtCall, channelCountCall, channelInfoCall},
    message::name,
};

const AT_ONCE: usize = 8;

/// One end of a channel.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs, reason = "named as in vIBC")]
pub struct Channel {
    pub chain_id: u64,
    pub channel_id: String,
    pub port: Address,
    pub state: &'static str,
    pub ordering: &'static str,
    pub counterparty_chain_id: u64,
    pub counterparty_channel_id: Option<String>,
    pub counterparty_port: Address,
    pub packets_sent: u64,
}

/// The latest `limit` channels on one chain, oldest first, and how many there are in all.
pub async fn channels(
    chain: &Chain,
    dispatcher: Address,
    limit: u64,
) -> anyhow::Result<(Vec<Channel>, u64)> {
    let count = chain.rpc.try_read(dispatcher, channelCountCall {}).await?;
    let count: u64 = count
        .with_context(|| format!("chain {} has no VibcDispatcher at {dispatcher}", chain.id))?
        .saturating_to();
    let read = async |index: u64| {
        let id = chain.rpc.read(dispatcher, channelAtCall { index: U256::from(index) }).await?;
        let info = chain.rpc.read(dispatcher, channelInfoCall { id }).await?;
        anyhow::Ok(Channel {
            chain_id: chain.id,
            channel_id: name(id),
            port: info.port,
            state: ["none", "init", "try-open", "open"]
                .get(usize::from(info.state))
                .unwrap_or(&"closed"),
            ordering: if info.ordering == 2 { "ordered" } else { "unordered" },
            counterparty_chain_id: info.chainId,
            counterparty_channel_id: (!info.counterpartyChannelId.is_zero())
                .then(|| name(info.counterpartyChannelId)),
            counterparty_port: info.counterparty,
            packets_sent: info.sent,
        })
    };
    let all = stream::iter(count.saturating_sub(limit)..count).map(read).buffered(AT_ONCE);
    Ok((all.try_collect().await?, count))
}
