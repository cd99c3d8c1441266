//! Addresses that are the same on every chain.

use alloy_primitives::{Address, address};

/// `L1Block`, which holds the dependency set.
pub const L1_BLOCK: Address = address!("0x4200000000000000000000000000000000000015");
/// `CrossL2Inbox`.
pub const INBOX: Address = address!("0x4200000000000000000000000000000000000022");
/// `L2ToL2CrossDomainMessenger`.
pub const MESSENGER: Address = address!("0x4200000000000000000000000000000000000023");
/// `SuperchainETHBridge`.
pub const ETH_BRIDGE: Address = address!("0x4200000000000000000000000000000000000024");
/// `ETHLiquidity`.
pub const ETH_LIQUIDITY: Address = address!("0x4200000000000000000000000000000000000025");
/// `SuperchainTokenBridge`, which only the classic version has.
pub const TOKEN_BRIDGE: Address = address!("0x4200000000000000000000000000000000000028");
/// `UndeliveredMessageExporter`, which only Lagoon has.
pub const EXPORTER: Address = address!("0x4200000000000000000000000000000000000030");
/// `CrosstieTokenBridge` over the native messenger, once somebody has deployed it.
pub const CROSSTIE_TOKEN_BRIDGE: Address = address!("0x5CfdbDD0d1D4A6Bd860B3c363d44d7627f16ec09");
/// The account that writes to `L1Block`. Nobody holds its key.
pub const DEPOSITOR: Address = address!("0xDeaDDEaDDeAdDeAdDEAdDEaddeAddEAdDEAd0001");
/// The CREATE2 factory. Its calldata is a salt followed by init code.
pub const CREATE2_FACTORY: Address = address!("0x4e59b44847b379578588920cA78FbF26c0B4956C");
/// Multicall3.
pub const MULTICALL3: Address = address!("0xcA11bde05977b3631167028862bE2a173976CA11");
/// The token that anyone may mint, on development chains only.
pub const MOCK_TOKEN: Address = address!("0x420beeF000000000000000000000000000000001");
/// `L2CrossDomainMessenger`.
pub const L2_MESSENGER: Address = address!("0x4200000000000000000000000000000000000007");
/// `GasPriceOracle`.
pub const GAS_PRICE_ORACLE: Address = address!("0x420000000000000000000000000000000000000F");
/// `L2StandardBridge`.
pub const L2_STANDARD_BRIDGE: Address = address!("0x4200000000000000000000000000000000000010");
/// `OptimismMintableERC20Factory`.
pub const MINTABLE_FACTORY: Address = address!("0x4200000000000000000000000000000000000012");
/// `L2ToL1MessagePasser`.
pub const MESSAGE_PASSER: Address = address!("0x4200000000000000000000000000000000000016");
/// `OptimismSuperchainERC20Factory`.
pub const SUPERCHAIN_FACTORY: Address = address!("0x4200000000000000000000000000000000000026");
