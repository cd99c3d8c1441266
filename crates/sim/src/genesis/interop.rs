//! The interop predeploys, and the other accounts that every development chain has.

use alloy_primitives::{Address, Bytes, U256, address};
use alloy_sol_types::{SolCall, SolValue};
use crosstie_artifacts::abi;
use crosstie_protocol::{
    Rules, Version,
    addresses::{
        ETH_BRIDGE, ETH_LIQUIDITY, EXPORTER, INBOX, L1_BLOCK, MESSENGER, MOCK_TOKEN, MULTICALL3,
        SUPERCHAIN_FACTORY, TOKEN_BRIDGE,
    },
};

use super::builder::{Builder, GenesisError, IMPLEMENTATION_SLOT};
use crate::evm::Alloc;

/// A contract that has a fixed address on every interop chain.
#[derive(Clone, Copy, Debug)]
pub struct Predeploy {
    /// The name that upstream gives it, which is that of our classic contract too.
    pub name: &'static str,
    /// Where its proxy is.
    pub address: Address,
    /// The name of our Lagoon contract, if that version has it.
    lagoon: Option<&'static str>,
    argument: Option<Address>,
}

impl Predeploy {
    const fn new(
        name: &'static str,
        lagoon: Option<&'static str>,
        address: Address,
        argument: Option<Address>,
    ) -> Self {
        Self { name, address, lagoon, argument }
    }

    /// The bundled contract that implements it in `version`, if that has it.
    fn contract(&self, version: Version) -> Option<&'static str> {
        match version {
            Version::Lagoon => self.lagoon,
            _ => (self.address != EXPORTER).then_some(self.name),
        }
    }
}

/// The interop suite of both versions.
pub const PREDEPLOYS: &[Predeploy] = &[
    Predeploy::new("L1Block", Some("L1Block"), L1_BLOCK, None),
    Predeploy::new("CrossL2Inbox", Some("LagoonCrossL2Inbox"), INBOX, None),
    Predeploy::new("L2ToL2CrossDomainMessenger", Some("LagoonMessenger"), MESSENGER, Some(INBOX)),
    Predeploy::new("SuperchainETHBridge", Some("LagoonETHBridge"), ETH_BRIDGE, Some(MESSENGER)),
    Predeploy::new("ETHLiquidity", Some("LagoonETHLiquidity"), ETH_LIQUIDITY, None),
    Predeploy::new("SuperchainTokenBridge", None, TOKEN_BRIDGE, Some(MESSENGER)),
    Predeploy::new(
        "UndeliveredMessageExporter",
        Some("UndeliveredMessageExporter"),
        EXPORTER,
        None,
    ),
];

/// Where Lagoon's messenger keeps its expiry period.
const EXPIRY_PERIOD_SLOT: u64 = 5;
/// How much longer than the expiry window that period is, in seconds.
const EXPIRY_PERIOD_MARGIN: u64 = 86_400;
/// Where OP chains keep the messenger's implementation.
const MESSENGER_CODE: Address = address!("0xc0D3C0d3C0d3C0D3c0d3C0d3c0D3C0d3c0d30023");
const ADD_DEPENDENCY: u8 = 1;

/// A replacement for the messenger's implementation.
#[derive(Clone, Debug)]
pub enum MessengerOverride {
    /// Runtime code, placed as it is.
    Runtime(Bytes),
    /// Creation code whose constructor takes the inbox's address.
    Creation(Bytes),
}

/// An L1's accounts: Multicall3.
pub fn l1() -> Result<Alloc, GenesisError> {
    let mut builder = Builder::new();
    builder.copy("Multicall3", MULTICALL3)?;
    Ok(builder.finish())
}

/// An L2's accounts: the predeploys, accepting messages from the chains that `rules` lists for it,
/// with Multicall3 and the mock token. The CREATE2 factory is left to the node.
pub fn l2(
    chain_id: u64,
    rules: &Rules,
    messenger: Option<&MessengerOverride>,
) -> Result<Alloc, GenesisError> {
    let (mut builder, is_lagoon) = (Builder::new(), rules.version == Version::Lagoon);
    builder.chain_id = chain_id;
    for predeploy in PREDEPLOYS {
        let Some(contract) = predeploy.contract(rules.version) else { continue };
        let argument = predeploy.argument.map(|address| address.abi_encode()).unwrap_or_default();
        let implementation = match messenger.filter(|_| predeploy.address == MESSENGER) {
            None => builder.deploy(contract, &argument)?,
            Some(MessengerOverride::Creation(code)) => {
                builder.create("the override", code, &argument)?
            }
            Some(MessengerOverride::Runtime(code)) => {
                builder.place(MESSENGER_CODE, code.clone())?;
                MESSENGER_CODE
            }
        };
        builder.proxy(predeploy.address, implementation)?;
    }
    let Ok(liquidity) = builder.db.load_account(ETH_LIQUIDITY);
    liquidity.info.balance = if is_lagoon { U256::from(u128::MAX) } else { U256::MAX >> 8 };
    if is_lagoon {
        let period = U256::from(rules.expiry_window) + U256::from(EXPIRY_PERIOD_MARGIN);
        let Ok(()) =
            builder.db.insert_account_storage(MESSENGER, U256::from(EXPIRY_PERIOD_SLOT), period);
        builder.copy("EmptyProxy", SUPERCHAIN_FACTORY)?;
        builder.copy("EmptyProxy", TOKEN_BRIDGE)?;
    }
    for dependency in rules.dependencies.get(&chain_id).into_iter().flatten() {
        let value = U256::from(*dependency).abi_encode().into();
        let call = abi::setConfigCall { configType: ADD_DEPENDENCY, value };
        builder.run("L1Block.setConfig", L1_BLOCK.into(), call.abi_encode())?;
    }
    builder.copy("Multicall3", MULTICALL3)?;
    builder
        .copy(if is_lagoon { "MockCrosstieERC20" } else { "MockSuperchainERC20" }, MOCK_TOKEN)?;
    Ok(builder.finish())
}

/// Replaces each proxy's code with its implementation's.
pub(crate) fn without_proxies(mut alloc: Alloc) -> Alloc {
    for Predeploy { address, .. } in PREDEPLOYS {
        let slots = alloc.get(address).and_then(|proxy| proxy.storage.as_ref());
        if let Some(&word) = slots.and_then(|slots| slots.get(&IMPLEMENTATION_SLOT)) {
            let code = alloc[&Address::from_word(word)].code.clone();
            alloc.entry(*address).or_default().code = code;
        }
    }
    alloc
}

/// A bundled contract, as the CREATE2 factory leaves it with a zero salt.
pub fn deployed(name: &str, arguments: &[u8]) -> Result<Alloc, GenesisError> {
    let mut builder = Builder::new();
    builder.deploy(name, arguments)?;
    Ok(builder.finish())
}
