//! `agglayer info`: a devnet's networks and addresses, under the names of aggsandbox's `.env`.

use anyhow::Context;
use crosstie_devnet::dev_account;
use serde_json::{Map, Value, json};

use super::Networks;
use crate::output::Output;

/// Print the networks, and the local devnet's settings as a .env file for aggsandbox's scripts
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask agglayer info > .env")]
pub(super) struct Args {
    #[command(flatten)]
    networks: Networks,
}

pub(super) async fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let (agglayer, devnet) = args.networks.connect().await?;
    let api =
        devnet.agglayer.as_ref().context("`info` describes the local devnet; drop --rpc-url")?;
    let (mut variables, mut networks) =
        (vec![("API_BASE_URL".to_owned(), api.clone())], Vec::new());
    for network in agglayer.networks() {
        let (id, chain, layer) = (network.id, network.chain.id, network.id + 1);
        let (url, contracts) =
            (network.chain.rpc.endpoint().to_string(), &devnet.contracts[&chain]);
        output.say(format_args!("# Network {id} is chain {chain}, at {url}"));
        networks.push(
            json!({ "network_id": id, "chain_id": chain, "rpc": url, "contracts": contracts }),
        );
        let name = if id == 0 { "MAINNET".into() } else { format!("AGGLAYER_{id}") };
        variables.extend([
            (format!("RPC_{layer}"), url),
            (format!("CHAIN_ID_{name}"), chain.to_string()),
            (format!("NETWORK_ID_{name}"), id.to_string()),
        ]);
        let names = [
            ("POLYGON_ZKEVM_BRIDGE", "AgglayerBridge"),
            ("BRIDGE_EXTENSION", "BridgeExtension"),
            ("AGG_ERC20", "AggERC20"),
            ("POLYGON_ZKEVM_GLOBAL_EXIT_ROOT", "AgglayerGER"),
            ("POLYGON_ROLLUP_MANAGER", "AgglayerManager"),
            ("GLOBAL_EXIT_ROOT_MANAGER", "AgglayerGERL2"),
        ];
        variables.extend(names.iter().filter_map(|(name, contract)| {
            Some((format!("{name}_L{layer}"), contracts.get(*contract)?.to_string()))
        }));
    }
    for (index, account) in (1..).zip([0, 1].map(dev_account)) {
        variables.push((format!("ACCOUNT_ADDRESS_{index}"), account.address().to_string()));
        variables.push((format!("PRIVATE_KEY_{index}"), account.to_bytes().to_string()));
    }
    variables.iter().for_each(|(name, value)| output.say(format_args!("{name}={value}")));
    let env =
        Map::from_iter(variables.into_iter().map(|(name, value)| (name, Value::String(value))));
    output.document(&json!({ "api": api, "networks": networks, "env": env }));
    Ok(())
}
