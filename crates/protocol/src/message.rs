use alloy_primitives::{Address, B256, Bytes, LogData, U256, keccak256};
use alloy_sol_types::{SolCall, SolEvent, SolValue};

use crate::{Declaration, Evidence, Identifier, abi, event, log_hash, payload};

/// A call that the messenger carries from one chain to another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    /// The chain that runs it.
    pub destination: U256,
    /// The chain that sent it.
    pub source: U256,
    /// The source messenger's counter.
    pub nonce: U256,
    /// The account that called `sendMessage`.
    pub sender: Address,
    /// The account that is called on the destination.
    pub target: Address,
    /// The calldata.
    pub data: Bytes,
}

impl Message {
    /// The hash under which the messenger remembers the message. Resending does not change it.
    pub fn hash(&self) -> B256 {
        let Self { destination, source, nonce, sender, target, data } = self;
        keccak256((destination, source, nonce, sender, target, data).abi_encode_params())
    }

    /// The payload of the message's `SentMessage` log.
    pub fn payload(&self) -> Bytes {
        let event = abi::SentMessage {
            destination: self.destination,
            target: self.target,
            messageNonce: self.nonce,
            sender: self.sender,
            message: self.data.clone(),
        };
        payload(&event.encode_log_data())
    }

    /// Calldata for the source's messenger that logs the message again, restarting its expiry.
    /// Only the classic messenger takes it.
    pub fn resend_calldata(&self) -> Bytes {
        let Self { destination, nonce, sender, target, .. } = *self;
        let message = self.data.clone();
        abi::resendMessageCall { destination, nonce, sender, target, message }.abi_encode().into()
    }
}

/// A message together with the log that announced it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sent {
    /// Where the log is.
    pub id: Identifier,
    /// The message that the log carries.
    pub message: Message,
}

impl Sent {
    /// Reads a `SentMessage` log; `None` for any other. The caller checks who emitted it.
    pub fn from_log(id: Identifier, log: &LogData) -> Option<Self> {
        let event = event::decode::<abi::SentMessage>(log)?;
        let message = Message {
            destination: event.destination,
            source: id.chain_id,
            nonce: event.messageNonce,
            sender: event.sender,
            target: event.target,
            data: event.message,
        };
        Some(Self { id, message })
    }

    /// What the relaying transaction declares.
    pub fn declaration(&self) -> Declaration {
        self.id.declare(keccak256(self.message.payload()))
    }

    /// The source chain's evidence for the log, as long as its block is canonical.
    pub fn evidence(&self) -> Evidence {
        let log_hash = log_hash(self.id.origin, keccak256(self.message.payload()));
        Evidence::Block { timestamp: self.id.timestamp, log_hash: Some(log_hash) }
    }
}
