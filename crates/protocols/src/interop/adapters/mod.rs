//! Adapters over the messenger: ERC-7786, Promise and vIBC. Their messages are known by their form, from a
//! contract to its own address, so an item names that contract and never claims to move an asset.

mod abi;
mod channels;
mod message;

pub use self::channels::{Channel, channels};
pub(super) use self::{
    abi::packetStateCall,
    message::{Adapted, awaited, kinds},
};
