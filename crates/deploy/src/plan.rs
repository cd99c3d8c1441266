//! From an intent to the transactions that are missing, each tried out on revm and on its node.
//! Nothing is sent.

mod bridge;
mod calls;
mod code;
mod create3;
mod dependencies;
mod deployment;
mod lane;
mod libraries;
mod lockbox;
mod make;
mod model;
mod node;
mod owners;
mod ownership;
mod pins;
mod proxy;
mod proxy_probe;
mod resolve;
mod round_trip;
mod senders;
mod simulation;
mod token_routes;

pub use self::model::{Action, ChainPlan, Item, Options, Plan, Purpose, Turn};
