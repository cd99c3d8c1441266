//! From an intent to the transactions that are missing, each tried out on revm. Nothing is sent.

mod bridge;
mod code;
mod lockbox;
mod make;
mod model;
mod resolve;
mod simulation;
mod token_routes;

pub use self::model::{Action, ChainPlan, Item, Options, Plan};
