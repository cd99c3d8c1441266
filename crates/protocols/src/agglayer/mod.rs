//! The Agglayer's unified bridge: exits in Merkle trees, which are claimed under a global exit root.

pub mod abi;
mod api;
mod book;
mod certificate;
mod events;
pub mod exit;
mod leaf;
mod ledger;
mod networks;
mod settlement;
mod steps;
mod transfer;
mod tree;

pub use self::{
    api::{Refusal, Service, Sponsor},
    certificate::{BridgeExit, Certificate},
    leaf::{Leaf, Token, global_index},
    networks::{Agglayer, Network},
    settlement::Aggregator,
    transfer::Transfer,
    tree::{Proof, Tree, root_of},
};
