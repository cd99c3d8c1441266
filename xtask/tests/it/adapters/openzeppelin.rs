//! OpenZeppelin's cross-chain contracts, unmodified, deployed by one intent over the gateway.

use std::fs;

use alloy_primitives::{Address, Bytes, U256};
use alloy_sol_types::{SolCall, sol};
use crosstie_artifacts::{abi::balanceOfCall, toolchain::Checkout};
use crosstie_chain::Call;
use crosstie_devnet::dev_account;

use crate::support::{A, Anvil, B, HOLDER, Net, Proxy, Running, crosstie, run, until};

sol! {
    function approve(address spender, uint256 amount);
    function crosschainTransfer(bytes to, uint256 amount);
    function sendMessage(bytes recipient, bytes payload, bytes[] attributes);
}

fn on(chain: u64, account: Address) -> Bytes {
    [&[0, 1, 0, 0, 2], &(chain as u16).to_be_bytes()[..], &[20], &account[..]].concat().into()
}

#[tokio::test]
async fn a_token_crosses_and_a_remote_executor_sends_some_back_on_both_lanes() {
    let (net, folder) =
        (Net::start(|config| config.autorelay = true).await, tempfile::tempdir().unwrap());
    let (root, me, attester) =
        (Checkout::find().unwrap().root().to_owned(), dev_account(0).address(), dev_account(5));
    let (solc, library) = (root.join("script/solc.cjs"), root.join("node_modules/@openzeppelin"));
    let settings = format!(
        "[profile.default]\nsolc = {solc:?}\nevm_version = 'cancun'\nremappings = ['@openzeppelin/={}/']\nallow_paths = [{library:?}]",
        library.display()
    );
    fs::create_dir(folder.path().join("src")).unwrap();
    fs::write(folder.path().join("foundry.toml"), settings).unwrap();
    fs::copy(root.join("test/adapters/OpenZeppelinApps.sol"), folder.path().join("src/Apps.sol"))
        .unwrap();

    let proven = format!(
        "[proven_lane]\nowner = '{me}'\nattesters = ['{}']\nthreshold = 1",
        attester.address()
    );
    let port = net.devnet.admin_port.to_string();
    for (salt, lane) in [("native", ""), ("proven", &proven)] {
        let intent = format!(
            "salt = '{salt}'\ndeployer = '{me}'\nchains = [{{ id = {A}, rpc = 'devnet' }}, {{ id = {B}, rpc = 'devnet' }}]\n{lane}
            [erc7786]\nowner = '{me}'
            [contracts.Plain]\ncontract = 'Plain'\nargs = ['{me}']\nchains = [{A}]
            [contracts.Escrow]\ncontract = 'Escrow'\nargs = ['@Plain', [['@ERC7786Gateway', '@Remote@{B}']]]\nchains = [{A}]
            [contracts.Remote]\ncontract = 'Remote'\nmethod = 'create3'\nargs = [[['@ERC7786Gateway', '@Escrow@{A}']]]\nchains = [{B}]
            [contracts.Executor]\ncontract = 'CrosschainRemoteExecutor'\nargs = ['@ERC7786Gateway', '{me}@{A}']\nchains = [{B}]"
        );
        fs::write(folder.path().join("intent.toml"), intent).unwrap();
        let _ = fs::remove_file(folder.path().join("state.json"));
        let report =
            run(crosstie("deploy --json").current_dir(&folder).env("SUPERSIM_ADMIN_PORT", &port))
                .await
                .json();
        let at = |chain: u64, name: &str| {
            report["chains"][chain.to_string()][name].as_str().unwrap().parse::<Address>().unwrap()
        };
        let mut services = Vec::new();
        if !lane.is_empty() {
            let chains =
                format!("--rpc-url {} --rpc-url {}", net.devnet.l2[0].url, net.devnet.l2[1].url);
            let prover = Running::start(&mut crosstie(&format!(
                "prover --json --port 0 --private-key {} {chains}",
                attester.to_bytes()
            )));
            let (url, messenger) = (
                prover.ready().await["url"].as_str().unwrap().to_owned(),
                at(A, "ProvenMessenger"),
            );
            let relayer =
                format!("relayer --port 0 --messenger {messenger} --attester {url} {chains}");
            services.extend([prover, Running::start(&mut crosstie(&relayer))]);
        }

        let (executor, remote) = (at(B, "Executor"), at(B, "Remote"));
        net.transact(
            A,
            Call::new(at(A, "Plain"), &approveCall { spender: at(A, "Escrow"), amount: U256::MAX }),
        )
        .await;
        net.transact(
            A,
            Call::new(
                at(A, "Escrow"),
                &crosschainTransferCall { to: on(B, executor), amount: U256::from(70) },
            ),
        )
        .await;
        let back =
            crosschainTransferCall { to: on(A, HOLDER), amount: U256::from(30) }.abi_encode();
        let payload = [&[0; 32], &remote[..], &[0; 32], &back].concat().into();
        net.transact(
            A,
            Call::new(
                at(A, "ERC7786Gateway"),
                &sendMessageCall { recipient: on(B, executor), payload, attributes: Vec::new() },
            ),
        )
        .await;
        let balance = async || {
            net.rpc(A).read(at(A, "Plain"), balanceOfCall { owner: HOLDER }).await.unwrap()
        };
        until(salt, async || (balance().await == U256::from(30)).then_some(())).await;
        assert_eq!(
            net.rpc(B).read(remote, balanceOfCall { owner: executor }).await.unwrap(),
            U256::from(40)
        );
    }
}

#[tokio::test]
async fn an_adapter_is_refused_on_a_live_chain_without_its_lane() {
    let (anvil, folder) = (Anvil::start(10, "").await, tempfile::tempdir().unwrap());
    let live = Proxy::live(&anvil.url).await;
    for (table, cause) in [
        ("[promise]", "has no native interop"),
        ("[promise]\nlane = 'proven'", "that has [proven_lane]"),
    ] {
        let intent = format!("salt = 's'\nchains = [{{ id = 10, rpc = '{}' }}]\n{table}", live.url);
        fs::write(folder.path().join("intent.toml"), intent).unwrap();
        run(crosstie("deploy --deployment-target noop").current_dir(&folder)).await.fails(cause);
    }
}
