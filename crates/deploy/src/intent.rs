//! What the user wants deployed, and where.

mod adapters;
mod bridge;
mod calls;
mod creation;
mod lane;
mod model;
mod node;
mod order;
mod parse;
mod read;
mod sources;
mod starter;
mod table;
#[cfg(test)]
mod tests;
mod token_bridge;
mod values;
mod wisp;

pub use self::model::{ChainEntry, DEVNET, Intent, Location, SAMPLE_TOKEN};
pub(crate) use self::{
    model::{
        Argument, Bridge, CREATE3_FACTORY, CallEntry, Creation, Entry, Invocation, Kind, Lane,
        Lockbox, Metadata, ORACLE, PROVEN_BRIDGE, Proxy, Route, TOKEN_BRIDGE, Value,
    },
    order::references,
};

/// The commented file that `init` writes.
pub const TEMPLATE: &str = include_str!("intent/template.toml");
