//! What a devnet prints when it is ready.

use std::collections::BTreeMap;

use crosstie_devnet::{Devnet, RELAYER_ACCOUNT};
use crosstie_protocol::addresses::MOCK_TOKEN;

use super::Accounts;

pub(crate) fn banner(devnet: &Devnet, accounts: &Accounts, autorelay: bool) -> String {
    let mut lines = vec![format!(
        "Accounts, with {} ETH on each chain ({})",
        accounts.balance, accounts.phrase
    )];
    for (index, account) in accounts.keys.iter().enumerate() {
        lines.push(format!("  {index}  {}  {}", account.address(), account.to_bytes()));
    }
    lines.push("\nChains".into());
    for node in [&devnet.l1].into_iter().chain(&devnet.l2) {
        lines.push(format!("  {:<9} {}  {}", node.name, node.chain_id, node.url));
        for at in node.rollup.iter() {
            let names = [("portal", at.portal), ("messenger", at.messenger), ("bridge", at.bridge)];
            lines.extend(names.map(|(name, address)| format!("    L1 {name:<10} {address}")));
        }
    }
    if devnet.l2[0].rollup.is_some() {
        lines.push(format!("\nMock token on each L2, which anyone may mint: {MOCK_TOKEN}"));
    }
    let mut contracts = BTreeMap::<_, Vec<u64>>::new();
    for (id, own) in &devnet.contracts {
        own.iter().for_each(|contract| contracts.entry(contract).or_default().push(*id));
    }
    lines.extend((!contracts.is_empty()).then(|| "\nContracts".into()));
    lines.extend(
        contracts
            .iter()
            .map(|((name, address), ids)| format!("  {name:<24} {address}  on {ids:?}")),
    );
    lines.extend(
        devnet
            .checkpoint
            .map(|root| format!("\nBeacon {}, from the checkpoint {root}", devnet.admin_url)),
    );
    lines.extend(devnet.agglayer_url.iter().map(|url| {
        format!("\nAgglayer bridge service {url}; the L1 is network 0, and the L2s are 1 on")
    }));
    lines.push(format!("\nAdmin  {}\nProver {}", devnet.admin_url, devnet.prover_url));
    lines.push(format!("Logs   {}\n", devnet.logs.display()));
    lines.push(format!("See every message at {}", devnet.admin_url));
    lines.push(match autorelay {
        true => format!("Autorelay is on, and pays from account {RELAYER_ACCOUNT}."),
        false => format!(
            "Autorelay is off: deliver a message with `{} TX_HASH`, or start with --interop.autorelay.",
            devnet.relay_command
        ),
    });
    // Launchers written for supersim wait for its words.
    lines.push(
        "The devnet is ready (for scripts that wait for it: supersim is ready). Ctrl-C stops it."
            .into(),
    );
    lines.join("\n")
}
