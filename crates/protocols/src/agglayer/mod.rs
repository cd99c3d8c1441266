//! The Agglayer's unified bridge: exits in Merkle trees, which are claimed under a global exit root.

pub mod abi;
mod certificate;
mod leaf;
mod tree;

pub use self::{
    certificate::{BridgeExit, Certificate},
    leaf::{Leaf, Token, global_index},
    tree::{Proof, Tree, root_of},
};
