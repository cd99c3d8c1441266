//! Where each L2's contracts live on the L1: at the addresses that `@eth-optimism/viem` hard-codes, or at
//! supersim's.

use std::collections::BTreeMap;

use alloy_primitives::{Address, Bytes, address, keccak256};
use alloy_sol_types::{Revert, SolError};
use crosstie_protocol::rollup::L1Contracts;
use crosstie_sim::genesis::L1Addresses;

use crate::{Config, config::FIRST_L2};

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
];

/// Where supersim has those that the devnet deploys.
const SUPERSIM: &[(&str, [Address; 5])] = &[
    (
        "OptimismPortalProxy",
        [
            address!("0x75ceb25776d0402972b736f6e13fd0616be98f22"),
            address!("0x74c8f6fc78f669109d1ca279580ca3dc7f4f0a69"),
            address!("0x92fbc4e466db9a005a370b52fd26eb3f8f3efd92"),
            address!("0x0c69f8a53ea95fff42b5f3b3aca03ddb113e2c22"),
            address!("0x35db67e10269a4610b9cef56288be1d786e85588"),
        ],
    ),
    (
        "DisputeGameFactoryProxy",
        [
            address!("0x51095eac6e2b6da9811c6febbdd67add79135ce0"),
            address!("0xee802cf29f1d865cf754629d660f5be0635ca756"),
            address!("0xbd6b0d1587614c5825c35a7670c947cf5ac1200f"),
            address!("0x77bca78b72fe096e6009847aee0db96b4b516db9"),
            address!("0x222f7ecdd4103e9e5abf27f3e1d4fe4d0149260d"),
        ],
    ),
    (
        "L1CrossDomainMessengerProxy",
        [
            address!("0xc8c71093ffc2092d61a72369d81940b839bb12b4"),
            address!("0xd3a5c69a727fe1f31479e55ddb6dd3129109d84b"),
            address!("0x15234096021a7003e05fb2696b17d5858e4d92e1"),
            address!("0x2a0407c612d07cd477eb861984a768a1f32cbdb6"),
            address!("0x23b54cecd5e3f8ebdc7924253451efcc849b6f73"),
        ],
    ),
    (
        "L1StandardBridgeProxy",
        [
            address!("0x52af4dff31d13449b70993e21eb599c615a66541"),
            address!("0x125c4ba308b6b0dc3c23bbd9891625dfa7f884c8"),
            address!("0x8f8b34c7cd328388812bee0621886bf26978fabb"),
            address!("0x2da1dd332c84b200b13b273bee5487190c54ee83"),
            address!("0xdec843d33712336f078d7c60b213326f8410e5c9"),
        ],
    ),
    (
        "AnchorStateRegistryProxy",
        [
            address!("0x2ea98e1a37f77e0e6eb41bb07410cc35b9bae345"),
            address!("0x3407cf17d514023790655f30380de5266b8cda52"),
            address!("0xea5c63d41d12ba38c34be3a0b63456ca136071b0"),
            address!("0xe3986879f91be2274a272271992986b76674bfe6"),
            address!("0xdf5d46896bffa0fb9bc1d28c67d9da4b06e10f6c"),
        ],
    ),
    (
        "SystemConfigProxy",
        [
            address!("0x3feb7f8765b9341b054eb4671cc47d3e33d1606d"),
            address!("0x522b0d266cce6225a8bd3d359d03221e7212bf57"),
            address!("0xc535519f1e5660a2c2fb2b9bb3abac94447f5340"),
            address!("0xfac884bb6214e8996e1450c23742340fd8ef82c6"),
            address!("0xe9adb6f1fcf6483303ba1ae5d6d567c81d8d1154"),
        ],
    ),
];

/// The address of each name for an L2. Those of a chain outside the tables are made from its id.
pub(crate) fn of(config: &Config, chain_id: u64) -> BTreeMap<&'static str, Address> {
    let index = chain_id.checked_sub(FIRST_L2).and_then(|index| usize::try_from(index).ok());
    let tables = TABLE.iter().chain(SUPERSIM.iter().filter(|_| config.supersim_addresses));
    let made = |name| Address::from_word(keccak256(format!("crosstie devnet {name} {chain_id}")));
    tables
        .map(|(name, row)| {
            (*name, index.and_then(|index| row.get(index).copied()).unwrap_or_else(|| made(name)))
        })
        .collect()
}

/// The contracts that the devnet deploys for one of its own L2s.
pub(crate) fn deployed(config: &Config, chain_id: u64) -> L1Addresses {
    let at = of(config, chain_id);
    let contracts = L1Contracts {
        portal: at["OptimismPortalProxy"],
        factory: at["DisputeGameFactoryProxy"],
        messenger: at["L1CrossDomainMessengerProxy"],
        bridge: at["L1StandardBridgeProxy"],
    };
    L1Addresses {
        contracts,
        registry: at["AnchorStateRegistryProxy"],
        system_config: at["SystemConfigProxy"],
    }
}

/// Every address of both tables, with code that refuses any call. Ether sent to a bare one would vanish.
pub(crate) fn refusals() -> impl Iterator<Item = (Address, Bytes)> {
    let code = |reason: &str| {
        let data = Revert::from(reason).abi_encode();
        // Copies the bytes that follow these ten, and reverts with them.
        Bytes::from(
            [&[0x60, data.len() as u8, 0x80, 0x60, 10, 0x5f, 0x39, 0x5f, 0xfd, 0x00][..], &data]
                .concat(),
        )
    };
    let reasons = [
        (
            TABLE,
            "this devnet has no such L1 contract; admin_getL1Addresses gives its portal, messenger and bridge",
        ),
        (SUPERSIM, "this is an L1 address of supersim's; start the devnet with --preset supersim"),
    ];
    reasons.into_iter().flat_map(move |(table, reason)| {
        table.iter().flat_map(|(_, row)| row).map(move |address| (*address, code(reason)))
    })
}
