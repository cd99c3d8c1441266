//! Delivers, drops, expires and resends the messages in the queue.

use alloy_primitives::{Address, B256};
use alloy_sol_types::SolError;
use crosstie_protocol::{
    Call, Invalid, Sent, Version, abi::MessageAlreadyRelayed, addresses::MESSENGER,
};

use crate::{Error, Pending, Receipt, Simulator};

/// The account that relays and resends.
pub(crate) const RELAYER: Address = Address::repeat_byte(0x5e);
/// The most rounds of `relay_all`, in each of which deliveries may send new messages.
const MAX_ROUNDS: usize = 1000;

impl Simulator {
    /// The waiting messages, oldest first.
    pub fn pending(&self) -> impl ExactSizeIterator<Item = &Pending> {
        self.queue.waiting.values()
    }

    /// Delivers one message, first moving the destination's clock up to the source's if it is
    /// behind. A message that fails keeps waiting.
    pub fn relay(&mut self, hash: B256) -> Result<Receipt, Error> {
        let (place, sent) = self.queue.find(hash)?;
        let outcome = self.deliver(&sent);
        if let (Err(error), Some(pending)) = (&outcome, self.queue.waiting.get_mut(&place)) {
            pending.failure = Some(error.clone());
            // Resending a delivered message queues it once more.
            if *error == Error::Reverted(MessageAlreadyRelayed::SELECTOR.into()) {
                self.queue.remove(hash);
            }
        }
        outcome
    }

    fn deliver(&mut self, sent: &Sent) -> Result<Receipt, Error> {
        let unknown = Invalid::UnknownChain(sent.message.destination);
        let destination = sent.message.destination.try_into().map_err(|_| unknown)?;
        self.rules.route(sent.id.chain_id, destination)?;
        let chain = self.chain_mut(destination)?;
        chain.clock = chain.clock.max(sent.id.timestamp);
        self.transact(destination, RELAYER, &Call::relay(sent))
    }

    /// Delivers what waits, and what that sends in turn, until only failing messages are left.
    /// Returns how many it delivered.
    pub fn relay_all(&mut self) -> Result<usize, Error> {
        let mut total = 0;
        for _ in 0..MAX_ROUNDS {
            let round: Vec<_> = self.pending().map(|pending| pending.hash).collect();
            match round.into_iter().filter(|hash| self.relay(*hash).is_ok()).count() {
                0 => return Ok(total),
                delivered => total += delivered,
            }
        }
        Err(Error::Endless(MAX_ROUNDS))
    }

    /// Takes a message out of the queue, as a relayer that loses it would. It stays deliverable.
    pub fn drop_message(&mut self, hash: B256) -> Option<Pending> {
        self.queue.remove(hash)
    }

    /// Moves every clock to the first second at which the message has expired, unless it is past that.
    pub fn expire(&mut self, hash: B256) -> Result<(), Error> {
        let last_second =
            self.queue.find(hash)?.1.id.timestamp.saturating_add(self.rules.expiry_window);
        self.chains
            .values_mut()
            .for_each(|chain| chain.clock = chain.clock.max(last_second.saturating_add(1)));
        Ok(())
    }

    /// Logs a message again on its source, which puts it back in the queue with a new expiry.
    /// Only the classic version can.
    pub fn resend(&mut self, hash: B256) -> Result<Receipt, Error> {
        if self.rules.version != Version::Classic {
            return Err(Error::NoResend);
        }
        let message = self.queue.find(hash)?.1.message;
        self.transact(
            message.source.to(),
            RELAYER,
            &Call::raw(MESSENGER, message.resend_calldata()),
        )
    }
}
