//! Where each L2's contracts live on the L1: the addresses that `@eth-optimism/viem` hard-codes.

use alloy_primitives::{Address, address};

use crosstie_protocol::rollup::L1Contracts;
use crosstie_sim::genesis::L1Addresses;

use crate::config::FIRST_L2;

/// Each name that the admin API reports, with its address for chains 901 to 905.
const TABLE: &[(&str, [Address; 5])] = &[
    (
        "AddressManager",
        [
            address!("0x31199d8325dee8f3e88864aa1d0686c8ab05410f"),
            address!("0x78b81be37b5a108ee00733e593eea6ef328965fa"),
            address!("0x9a36cea6561f9c77e1b7fb5bc34f3eb04f144558"),
            address!("0x3a57dec6eeda865b096c21d37336e90514af97ac"),
            address!("0xc74727508e3033aef05df1b88ef1d9fc127c9aea"),
        ],
    ),
    (
        "AnchorStateRegistryProxy",
        [
            address!("0x877689c0493fb6ff1f4b1faca4c50cbceda515a2"),
            address!("0xbe268ebff92beeafadf4e215ac9992141ce6072e"),
            address!("0x28f326c4bab0c21ba877da21b5287a3f241819b9"),
            address!("0xfbd764e82c4e814f4eab477978e4d1de3a2ce943"),
            address!("0xf00b9a9110b002364b85886017ca2fc9a6d854d0"),
        ],
    ),
    (
        "DisputeGameFactoryProxy",
        [
            address!("0x831ba37de091e1a2c695a53e3a03d2a512bcc876"),
            address!("0x0d5bc1644accb793c0e3b9f69f2af881e9010665"),
            address!("0x796768d6f0a25636cda7fa244b6c194ff70414f3"),
            address!("0x768255ae083a774c488d3e974b3bfc9f9b3d07f3"),
            address!("0x9551f9c5808a9c93934b1588353b291b964d397f"),
        ],
    ),
    (
        "L1CrossDomainMessengerProxy",
        [
            address!("0x9e4ee2b682076951592cb4da5559833fe62a8c01"),
            address!("0x9dfda35104757ef35700c605391f6314391a88d7"),
            address!("0x5741bf82900aca6232d46b52cf78b1c1b3eb87b8"),
            address!("0x285af3ef218a23f76e3ce92a8422559106b5fc9f"),
            address!("0x5a48b91987b7b63bb3700f7514c1842c3570507d"),
        ],
    ),
    (
        "L1ERC721BridgeProxy",
        [
            address!("0xce4c685a06dfcf7534d492aca9077e1c48ce0e70"),
            address!("0x405ec4ccaec38467dff065c0325b2850ff69fdd7"),
            address!("0x2afefa54002024cd9d798c0e25f6a957e9a84d9a"),
            address!("0xe010362fe1b434554fe271ee635f017ef54666b8"),
            address!("0x05c0d93fd538b969eccffba61a5a65e5b0981c41"),
        ],
    ),
    (
        "L1StandardBridgeProxy",
        [
            address!("0x31e3c5a665b5b9dbf6d91a72415c6ad71fdd1181"),
            address!("0xce59210a7fe02fea7a302fbd28bffe461a0964ff"),
            address!("0x24729345269eaa41713671bdd32484ae7d69069b"),
            address!("0x6af84da4e248d66ed19894083d443d1f7a2be2ba"),
            address!("0xab256ae2457431f7437bcc6081ca480edbcb4fda"),
        ],
    ),
    (
        "OptimismMintableERC20FactoryProxy",
        [
            address!("0x2dd40b335b29282492e06a2d56daefd6653eb761"),
            address!("0xc8aa9f30a757201594c5a01aa3a596bc62d413a1"),
            address!("0x5b68a53ec6eed8762d9b37633b2af6b9cb0b4b00"),
            address!("0x563adb71a39cf3307dd4a5091a45ee6007f4e8ef"),
            address!("0xd52ccdcd3d5fd182ead644d718e11d503bf45902"),
        ],
    ),
    (
        "OptimismPortalProxy",
        [
            address!("0x6cd0121a4eeedb8f07007773e46b1aaac17e5e07"),
            address!("0x0447b6c313d92ece78b7f4737b14ab7bf0c548ab"),
            address!("0xd5d24833d21f039a97e7f67c8c681f2ec3ad3858"),
            address!("0xde7bcd1f9fcf3a399362464c424d6d8ca493c749"),
            address!("0x21a19eee99aca16932adbc951be42c3c88f8ef28"),
        ],
    ),
    (
        "ProxyAdmin",
        [
            address!("0xd97bac3d8c3bf8320feaf733915d9e944c0dd027"),
            address!("0xc990917ee9b4df2493c185df1d10e0a02c4eef17"),
            address!("0x7b4d50210451097f4fa1e6762044aee5ec163419"),
            address!("0x3cc433e2ccf9d94e1a857c7b809ad7ac4036e16e"),
            address!("0x2fa7df746bce8760680fe763ba499d2e0ae0a9d3"),
        ],
    ),
    (
        "SystemConfigProxy",
        [
            address!("0x1ba5115982697299085ea5c32ab28739a333f60d"),
            address!("0x6298ac3afd82d79841026356c98b257b26474529"),
            address!("0xffdbf5ee3fc2f4f2c74078f5f3d8971b9f925538"),
            address!("0xbf4eac91c5319577cee32c94258b5e9801bc4868"),
            address!("0x834cfe40945f210f9182adf0dc4216bcd416e5b0"),
        ],
    ),
    ("L2OutputOracleProxy", [Address::ZERO; 5]),
];

/// The checksummed addresses of an L2, by name. A chain outside the table has none.
pub(crate) fn of(chain_id: u64) -> serde_json::Value {
    let index = chain_id.checked_sub(FIRST_L2).and_then(|index| usize::try_from(index).ok());
    let entries = TABLE
        .iter()
        .filter_map(|(name, addresses)| Some((*name, addresses.get(index?)?.to_string())));
    entries.collect()
}

/// The contracts that the devnet deploys for one of its own L2s.
pub(crate) fn deployed(chain_id: u64) -> L1Addresses {
    let find = |wanted: &str| {
        let (_, addresses) =
            TABLE.iter().find(|(name, _)| *name == wanted).expect("the table has these names");
        addresses[(chain_id - FIRST_L2) as usize]
    };
    let contracts = L1Contracts {
        portal: find("OptimismPortalProxy"),
        factory: find("DisputeGameFactoryProxy"),
        messenger: find("L1CrossDomainMessengerProxy"),
        bridge: find("L1StandardBridgeProxy"),
    };
    let (registry, system_config) = (find("AnchorStateRegistryProxy"), find("SystemConfigProxy"));
    L1Addresses { contracts, registry, system_config }
}
