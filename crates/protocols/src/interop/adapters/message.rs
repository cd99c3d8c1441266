//! What an adapter's message means, and which messages answer it.

use alloy_primitives::{Address, B256, Bytes};
use alloy_sol_types::{SolCall, SolError};
use crosstie_artifacts::{describe_revert, printable};
use crosstie_chain::Call;
use crosstie_messaging::{Kind, Next, Stage, Status, Summary};
use crosstie_protocol::Message;

use super::abi::{
    AckPacket, Offer, RequiredMessageNotSuccessful, WirePacket, handleMessageCall, recoverCall,
    relayAcknowledgementCall, relayCloseCall, relayOpenAckCall, relayOpenConfirmCall,
    relayOpenTryCall, relayPacketCall, relayResultCall, relayTimeoutCall, relayToRecipientCall,
    unexpectedPacketSequence,
};

/// How many bytes of a payload are shown.
const SHOWN: usize = 128;

/// The adapters' kinds, on a lane with these stages.
pub(in crate::interop) const fn kinds(stages: &'static [Stage], has_refunds: bool) -> [Kind; 4] {
    [
        Kind { name: "erc7786", title: "ERC-7786 message", stages, has_refunds },
        Kind { name: "promise", title: "Promise", stages, has_refunds },
        Kind { name: "channel", title: "vIBC channel", stages, has_refunds },
        Kind { name: "packet", title: "vIBC packet", stages, has_refunds },
    ]
}

/// What a delivery that reverts with `data` waits for, if it only came too early.
pub(in crate::interop) fn awaited(data: &[u8]) -> Option<String> {
    match RequiredMessageNotSuccessful::abi_decode(data) {
        Ok(required) => Some(format!("message {}", required.msgHash)),
        Err(_) => (data == unexpectedPacketSequence::SELECTOR)
            .then(|| "an earlier packet of its ordered channel".into()),
    }
}

/// A channel's id as text.
pub(super) fn name(id: B256) -> String {
    printable(String::from_utf8_lossy(&id[..]).trim_end_matches('\0'))
}

fn excerpt(data: &[u8]) -> String {
    let start = Bytes::copy_from_slice(&data[..data.len().min(SHOWN)]);
    if data.len() > SHOWN {
        format!("{start}… ({} bytes)", data.len())
    } else {
        start.to_string()
    }
}

/// A message between an adapter's twins. A channel's first id is that of the end which gets the message.
pub(in crate::interop) enum Adapted {
    Gateway {
        sender: Address,
        recipient: Address,
        payload: Bytes,
    },
    /// Its hash is that of its first sending.
    Promise {
        hash: B256,
        target: Address,
        message: Bytes,
    },
    Result {
        of: B256,
    },
    Offer(Offer),
    Acceptance([B256; 2]),
    Confirmation(B256),
    Refusal(B256),
    Close([B256; 2]),
    Packet(WirePacket),
    Acknowledgement(WirePacket, AckPacket),
    Timeout(WirePacket),
}

impl Adapted {
    pub(in crate::interop) fn of(message: &Message) -> Option<Self> {
        fn read<C: SolCall>(data: &[u8], meaning: impl FnOnce(C) -> Adapted) -> Option<Adapted> {
            C::abi_decode(data).ok().map(meaning)
        }
        let data = Some(&message.data[..]).filter(|_| message.sender == message.target)?;
        match *data.first_chunk()? {
            relayToRecipientCall::SELECTOR => {
                read(data, |relayToRecipientCall { sender, recipient, payload, .. }| {
                    Self::Gateway { sender, recipient, payload }
                })
            }
            handleMessageCall::SELECTOR => read(data, |call: handleMessageCall| Self::Promise {
                hash: Message { nonce: call.nonce, ..message.clone() }.hash(),
                target: call.target,
                message: call.message,
            }),
            relayResultCall::SELECTOR => {
                read(data, |call: relayResultCall| Self::Result { of: call.messageHash })
            }
            relayOpenTryCall::SELECTOR => {
                read(data, |relayOpenTryCall { offer }| Self::Offer(offer))
            }
            relayOpenAckCall::SELECTOR => {
                read(data, |relayOpenAckCall { id, theirs, .. }| Self::Acceptance([id, theirs]))
            }
            relayOpenConfirmCall::SELECTOR => {
                read(data, |relayOpenConfirmCall { id, .. }| Self::Confirmation(id))
            }
            relayCloseCall::SELECTOR => read(data, |call: relayCloseCall| match call.isRefusal {
                true => Self::Refusal(call.id),
                false => Self::Close([call.id, call.theirs]),
            }),
            relayPacketCall::SELECTOR => {
                read(data, |relayPacketCall { packet }| Self::Packet(packet))
            }
            relayAcknowledgementCall::SELECTOR => {
                read(data, |relayAcknowledgementCall { packet, ack }| {
                    Self::Acknowledgement(packet, ack)
                })
            }
            relayTimeoutCall::SELECTOR => {
                read(data, |relayTimeoutCall { packet }| Self::Timeout(packet))
            }
            _ => None,
        }
    }

    /// What its answer is called, if it gets one.
    pub(in crate::interop) fn answer(&self) -> Option<&'static str> {
        match self {
            Self::Promise { .. } => Some("result"),
            Self::Offer(_) | Self::Acceptance(_) => Some("next step"),
            Self::Packet(_) => Some("acknowledgement"),
            _ => None,
        }
    }

    /// Whether it is the answer to `earlier`.
    pub(in crate::interop) fn answers(&self, earlier: &Self) -> bool {
        match (earlier, self) {
            (Self::Promise { hash, .. }, Self::Result { of }) => of == hash,
            (Self::Offer(offer), Self::Acceptance([id, _]) | Self::Refusal(id)) => {
                *id == offer.channelId
            }
            (Self::Acceptance([_, own]), Self::Confirmation(id) | Self::Refusal(id)) => id == own,
            (Self::Packet(sent), Self::Acknowledgement(packet, _) | Self::Timeout(packet)) => {
                (sent.srcChannelId, sent.sequence) == (packet.srcChannelId, packet.sequence)
            }
            _ => false,
        }
    }

    /// How the exchange has ended, once this message of it is delivered; `None` if a later one tells.
    pub(in crate::interop) fn ending(&self) -> Option<Status> {
        let failed = |name, why: String| Status::new(Stage::Failed, name, Next::Done).because(why);
        Some(match self {
            Self::Result { .. } => Status::new(Stage::Confirmed, "resolved", Next::Done),
            Self::Confirmation(_) => Status::new(Stage::Confirmed, "open", Next::Done),
            Self::Refusal(_) => failed(
                "refused",
                "an app refused or closed the channel during its handshake".into(),
            ),
            Self::Acknowledgement(_, ack) if ack.success => {
                Status::new(Stage::Confirmed, "acknowledged", Next::Done)
            }
            Self::Acknowledgement(_, ack) => failed(
                "acknowledged",
                format!("its app answered with an error: {}", describe_revert(&ack.data)),
            ),
            Self::Timeout(_) => failed(
                "timed-out",
                "it arrived after its timeout, or its channel was closed".into(),
            ),
            _ => return None,
        })
    }

    /// The call that makes good a message which has expired.
    pub(in crate::interop) fn recovery(message: &Message) -> Call {
        let call = recoverCall {
            destination: message.destination,
            nonce: message.nonce,
            message: message.data.clone(),
        };
        Call::new(message.sender, &call)
    }

    /// What commands call it.
    pub(in crate::interop) fn subject(&self) -> String {
        match self {
            Self::Gateway { .. } => "ERC-7786 message".into(),
            Self::Promise { .. } => "promise".into(),
            Self::Result { .. } => "result of a promise".into(),
            Self::Offer(Offer { channelId: id, .. })
            | Self::Acceptance([id, _])
            | Self::Confirmation(id)
            | Self::Refusal(id) => {
                format!("handshake of {}", name(*id))
            }
            Self::Close([_, id]) => format!("close of {}", name(*id)),
            Self::Packet(packet) => {
                format!("packet {} of {}", packet.sequence, name(packet.srcChannelId))
            }
            Self::Acknowledgement(packet, _) | Self::Timeout(packet) => {
                format!("answer to packet {} of {}", packet.sequence, name(packet.srcChannelId))
            }
        }
    }

    /// Retells a plain message's summary. `kinds` are the lane's [`kinds`].
    pub(in crate::interop) fn describe(
        &self,
        plain: Summary,
        [gateway, promise, channel, packet]: [Kind; 4],
    ) -> Summary {
        let adapter = plain.from;
        let (kind, from, to, mut details) = match self {
            Self::Gateway { sender, recipient, payload } => {
                (gateway, *sender, *recipient, vec![("Payload", excerpt(payload))])
            }
            Self::Promise { target, message, .. } => {
                (promise, adapter, *target, vec![("Message", excerpt(message))])
            }
            Self::Offer(offer) => {
                let details =
                    vec![("Opens", name(offer.channelId)), ("Version", printable(&offer.version))];
                (channel, offer.port, offer.counterparty, details)
            }
            Self::Close([_, id]) => (channel, adapter, adapter, vec![("Closes", name(*id))]),
            Self::Packet(own) => {
                let details = vec![
                    (
                        "Channel",
                        format!("{} to {}", name(own.srcChannelId), name(own.destChannelId)),
                    ),
                    ("Sequence", own.sequence.to_string()),
                    ("Timeout", own.timeoutTimestamp.to_string()),
                    ("Packet data", excerpt(&own.data)),
                ];
                (packet, own.srcPort, own.destPort, details)
            }
            _ => return Summary { is_answer: true, ..plain },
        };
        details.push(("Adapter", adapter.to_string()));
        let delivered = plain.delivered.filter(|_| self.answer().is_none());
        Summary { kind, from, to: Some(to), details, delivered, ..plain }
    }
}
