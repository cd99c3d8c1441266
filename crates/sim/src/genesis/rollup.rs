//! The accounts that tie L2s to their L1.

use std::collections::BTreeMap;

use alloy_primitives::{Address, U256};
use alloy_sol_types::SolValue;
use crosstie_protocol::{
    Rules, Version,
    addresses::{
        GAS_PRICE_ORACLE, L2_MESSENGER, L2_STANDARD_BRIDGE, MESSAGE_PASSER, MINTABLE_FACTORY,
        SUPERCHAIN_FACTORY,
    },
    rollup::L1Contracts,
};

use super::builder::{Builder, GenesisError};
use crate::evm::Alloc;

/// Who runs a development rollup, and how long its withdrawals take.
#[derive(Clone, Copy, Debug)]
pub struct Operators {
    /// The only account that may propose output roots.
    pub proposer: Address,
    /// The account that may pause withdrawals.
    pub guardian: Address,
    /// The seconds between proving a withdrawal and finalizing it.
    pub withdrawal_delay: u64,
    /// On Lagoon, the seconds until a game is final.
    pub finality_delay: u64,
}

/// Where one L2's contracts go on its L1.
#[derive(Clone, Copy, Debug)]
pub struct L1Addresses {
    /// The contracts that both versions have.
    pub contracts: L1Contracts,
    /// Lagoon's `AnchorStateRegistry`.
    pub registry: Address,
    /// Lagoon's `SystemConfig`.
    pub system_config: Address,
}

/// The accounts that the L2s have on their L1.
pub fn rollups_on_l1(
    l2s: &BTreeMap<u64, L1Addresses>,
    rules: &Rules,
    operators: Operators,
) -> Result<Alloc, GenesisError> {
    let Operators { proposer, guardian, withdrawal_delay, finality_delay } = operators;
    let mut alloc = Alloc::new();
    for (l2, &L1Addresses { contracts: at, registry, system_config }) in l2s {
        let mut builder = Builder::new();
        let mut contracts = if rules.version == Version::Lagoon {
            // The portals of one dependency set share a lockbox, and so believe each other's exporters.
            let in_set = |id: &u64| rules.route(U256::from(*id), *l2).is_ok();
            let members = l2s.iter().filter(|(id, _)| in_set(id));
            let portals: Vec<_> = members.map(|(_, member)| member.contracts.portal).collect();
            let lockbox = builder.deploy("ETHLockbox", &portals.abi_encode())?;
            let standing = (at.factory, at.portal, guardian, finality_delay);
            let portal = (registry, guardian, withdrawal_delay, system_config, lockbox, l2);
            vec![
                ("SystemConfig", system_config, at.messenger.abi_encode()),
                ("SuperDisputeGameFactory", at.factory, proposer.abi_encode()),
                ("AnchorStateRegistry", registry, standing.abi_encode_params()),
                ("LagoonOptimismPortal", at.portal, portal.abi_encode_params()),
                ("LagoonL1CrossDomainMessenger", at.messenger, at.portal.abi_encode()),
            ]
        } else {
            let portal = (at.factory, guardian, withdrawal_delay);
            vec![
                ("DisputeGameFactory", at.factory, proposer.abi_encode()),
                ("OptimismPortal", at.portal, portal.abi_encode_params()),
                ("L1CrossDomainMessenger", at.messenger, at.portal.abi_encode()),
            ]
        };
        contracts.push(("L1StandardBridge", at.bridge, at.messenger.abi_encode()));
        alloc.extend(builder.proxied(&contracts)?);
        // This balance backs the L2 ETH of dev accounts, which was never deposited.
        alloc.entry(at.portal).or_default().balance = U256::ONE << 120;
    }
    Ok(alloc)
}

/// An L2's accounts for deposits and withdrawals.
pub fn rollup_on_l2(l1: L1Contracts, version: Version) -> Result<Alloc, GenesisError> {
    let mut contracts = vec![
        ("L2ToL1MessagePasser", MESSAGE_PASSER, Vec::new()),
        ("L2CrossDomainMessenger", L2_MESSENGER, l1.messenger.abi_encode()),
        ("L2StandardBridge", L2_STANDARD_BRIDGE, l1.bridge.abi_encode()),
        ("GasPriceOracle", GAS_PRICE_ORACLE, Vec::new()),
        ("OptimismMintableERC20Factory", MINTABLE_FACTORY, Vec::new()),
    ];
    if version == Version::Classic {
        contracts.push(("OptimismSuperchainERC20Factory", SUPERCHAIN_FACTORY, Vec::new()));
    }
    Builder::new().proxied(&contracts)
}
