//! From an intent to the transactions that are missing, each tried out on revm. Nothing is sent.

mod bridge;
mod calls;
mod code;
mod create3;
mod deployment;
mod libraries;
mod lockbox;
mod make;
mod model;
mod pins;
mod proxy;
mod resolve;
mod senders;
mod simulation;
mod token_routes;

pub use self::model::{Action, ChainPlan, Item, Options, Plan, Purpose, Turn};
