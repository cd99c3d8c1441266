//! Gives a devnet's first L2 many holders of bridged ether and tokens. The tests use it too.

use std::{collections::BTreeMap, time::Duration};

use alloy_primitives::{Address, B256, U256, hex, keccak256};
use alloy_sol_types::{SolValue, sol};
use crosstie_artifacts::Bundle;
use crosstie_chain::{Call, Chain, MAX_GAS, Rpc, Sender};
use crosstie_devnet::{AGGLAYER_BRIDGE, Devnet, dev_account};
use crosstie_protocol::addresses::CREATE2_FACTORY;
use crosstie_protocols::agglayer::{Agglayer, abi};
use serde_json::{Value, json};

/// Gets what the holders that are contracts have.
pub(crate) const EXIT_ADDRESS: Address = Address::repeat_byte(0xe1);
/// Creates a contract that makes the calls in its calldata: each a target, a value, a length and the data.
const BATCHER: &[u8] = &hex!(
    "60318060095f395ff3"
    "5f5b36811060095700"
    "5b806040013580826060015f375f5f825f856020013586355af16029575f5ffd"
    "5b01606001600156"
);
const TRANSFERS_AT_ONCE: usize = 300;

sol!(function transfer(address to, uint256 amount););

#[allow(dead_code, reason = "only the tests read all of it")]
pub(crate) struct Holders {
    pub(crate) agglayer: Agglayer,
    pub(crate) bridge: Address,
    /// Ether and three tokens, by their addresses on the L1.
    pub(crate) tokens: [Address; 4],
    /// The first dev account, on the L1 and the L2.
    pub(crate) senders: [Sender; 2],
}

pub(crate) fn holder(index: u64) -> Address {
    Address::from_word(keccak256(index.to_be_bytes()))
}

pub(crate) fn is_contract(index: u64) -> bool {
    index % 20 == 7
}

/// What a holder has of a token. Three in four have no ether, so no state lists them.
pub(crate) fn amount(index: u64, token: usize) -> U256 {
    U256::from(if token == 0 && index % 4 != 3 { 0 } else { (index + 1) * 1000 + token as u64 })
}

/// Makes `calls` from the batcher, `at_once` in each transaction.
pub(crate) async fn batch(sender: &Sender, calls: &[Call], at_once: usize) -> anyhow::Result<()> {
    let pack = |call: &Call| {
        [(call.to, call.value, U256::from(call.data.len())).abi_encode(), call.data.to_vec()]
            .concat()
    };
    for calls in calls.chunks(at_once) {
        let call = Call::raw(batcher(), Vec::from_iter(calls.iter().map(pack)).concat());
        sender.submit(vec![(call, MAX_GAS)]).await?.remove(0)?;
    }
    Ok(())
}

fn batcher() -> Address {
    CREATE2_FACTORY.create2_from_code(B256::ZERO, BATCHER)
}

impl Holders {
    pub(crate) async fn make(devnet: &Devnet, count: u64) -> anyhow::Result<Self> {
        let connect = async |url: &str| anyhow::Ok(Chain::connect(Rpc::new(url.parse()?)).await?);
        let chains = [connect(&devnet.l1.url).await?, connect(&devnet.l2[0].url).await?];
        let bridge = devnet.contracts[&devnet.l1.chain_id][AGGLAYER_BRIDGE];
        let agglayer = Agglayer::of(&[bridge], chains.clone(), &BTreeMap::new()).await?;
        let senders = chains.map(|chain| Sender::new(chain, dev_account(0)));
        for sender in &senders {
            sender.send(Call::create2(B256::ZERO, BATCHER)).await?;
        }
        let ([l1, l2], mut tokens) = (&senders, [Address::ZERO; 4]);
        for index in (0..count).filter(|index| is_contract(*index)) {
            l2.chain().rpc.call::<Value>("anvil_setCode", json!([holder(index), "0x00"])).await?;
        }
        for (kind, token) in tokens.iter_mut().enumerate() {
            let total: U256 = (0..count).map(|index| amount(index, kind)).sum();
            if kind > 0 {
                let code = &Bundle::embedded().get("SampleERC20")?.bytecode;
                let code = [&code[..], &(l1.address(), total).abi_encode()].concat();
                l1.send(Call::create2(B256::ZERO, &code)).await?;
                *token = CREATE2_FACTORY.create2_from_code(B256::ZERO, code);
                l1.send(Call::new(*token, &abi::approveCall { spender: bridge, amount: total }))
                    .await?;
            }
            l1.send(deposit(bridge, 1, batcher(), *token, total)).await?;
            l2.send(claim(&agglayer, 0, kind as u32).await?).await?;
            let wrapped = getTokenWrappedAddressCall { originNetwork: 0, token: *token };
            let wrapped = l2.chain().rpc.read(bridge, wrapped).await?;
            let shares = (0..count).map(|index| (holder(index), amount(index, kind)));
            let calls =
                shares.filter(|(_, amount)| !amount.is_zero()).map(|(to, amount)| match kind {
                    0 => Call { value: amount, ..Call::raw(to, []) },
                    _ => Call::new(wrapped, &transferCall { to, amount }),
                });
            batch(l2, &Vec::from_iter(calls), TRANSFERS_AT_ONCE).await?;
        }
        Ok(Self { agglayer, bridge, tokens, senders })
    }

    /// The config of the L2's exit certificate.
    pub(crate) fn config(&self, devnet: &Devnet) -> Value {
        json!({
            "l1RpcUrl": devnet.l1.url,
            "l2RpcUrl": devnet.l2[0].url,
            "l2BridgeAddress": self.bridge,
            "exitAddress": EXIT_ADDRESS,
            "options": {
                "blockRange": 4,
                "concurrencyLimit": 4,
                "ignoreGenesisBalance": true,
                "agglayerClient": { "GRPC": { "URL": devnet.agglayer_url } },
            },
        })
    }
}

sol!(function getTokenWrappedAddress(uint32 originNetwork, address token) returns (address););

pub(crate) fn deposit(
    bridge: Address,
    network: u32,
    to: Address,
    token: Address,
    amount: U256,
) -> Call {
    let call = abi::bridgeAssetCall {
        destinationNetwork: network,
        destinationAddress: to,
        amount,
        token,
        forceUpdateGlobalExitRoot: true,
        permitData: Default::default(),
    };
    Call { value: if token.is_zero() { amount } else { U256::ZERO }, ..Call::new(bridge, &call) }
}

/// A leaf's claim, once its destination has the root. It gives up after a minute.
pub(crate) async fn claim(agglayer: &Agglayer, source: u32, index: u32) -> anyhow::Result<Call> {
    for _ in 0..3000 {
        match agglayer.claim(source, index).await {
            Ok(call) => return Ok(call),
            Err(_) => tokio::time::sleep(Duration::from_millis(20)).await,
        }
    }
    Ok(agglayer.claim(source, index).await?)
}
