//! What a message's logs say by themselves.

use alloy_primitives::{Address, B256, Bytes, U256};
use serde::Serialize;

use crate::{Place, Stage};

/// A kind of message, such as a token transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Kind {
    /// Its name in the API.
    pub name: &'static str,
    /// Its name on the page.
    pub title: &'static str,
    /// The stages that it passes when all goes well.
    #[serde(skip)]
    pub stages: &'static [Stage],
    /// Whether one that expires comes back to its sender.
    #[serde(skip)]
    pub has_refunds: bool,
}

/// A message's route and content.
#[derive(Clone, Debug)]
pub struct Summary {
    /// One of its protocol's [kinds](crate::Protocol::kinds).
    pub kind: Kind,
    /// Its destination. A sender may name any 256-bit number.
    pub destination: U256,
    /// Its sender; for a transfer, the holder.
    pub from: Address,
    /// Its target; for a transfer, the recipient.
    pub to: Option<Address>,
    /// The token on the source chain, or `None` for ETH, and how much of it moves.
    pub asset: Option<(Option<Address>, U256)>,
    /// The target of its call.
    pub target: Option<Address>,
    /// The data of its call.
    pub data: Bytes,
    /// Its hash on its chains, where that is not its key's.
    pub alias: Option<B256>,
    /// What else its protocol knows of it, as labels and texts.
    pub details: Vec<(&'static str, String)>,
    /// Whether it answers another message, whose status tells of it. The tracker shows only that one.
    pub is_answer: bool,
    /// When its destination stops accepting it.
    pub expires_at: Option<u64>,
    /// Its delivery, if the logs alone show that it succeeded.
    pub delivered: Option<Place>,
}
