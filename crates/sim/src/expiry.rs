//! Expires an undelivered message on its source, by the destination's export through the L1.

use alloy_primitives::{Address, B256};
use alloy_sol_types::SolCall;
use crosstie_artifacts::abi::{
    expiryPeriodCall, refundERC20Call, refundETHCall, relayERC20Call, relayETHCall,
};
use crosstie_protocol::{
    Call, Invalid, Message, Version,
    abi::expiredMessagesCall,
    addresses::{ETH_BRIDGE, MESSENGER},
    rollup::{Withdrawal, abi::proofMaturityDelaySecondsCall},
};

use crate::{Error, Simulator, relay::RELAYER};

impl Simulator {
    /// On Lagoon, takes every step by which an undelivered transfer of ETH or tokens comes back:
    /// [`Self::prove_expiry`], and then the bridge's refund, as the transfer's sender.
    pub fn refund(&mut self, hash: B256) -> Result<(), Error> {
        let message = self.queue.find(hash)?.1.message;
        let (from, call) = refund_call(&message).ok_or(Error::NoTransfer(hash))?;
        self.prove_expiry(hash)?;
        self.transact(message.source.to(), from, &call).map(drop)
    }

    /// On Lagoon, makes an undelivered message refundable on its source: moves every clock past the
    /// expiry period, exports the message, proves and finalizes that withdrawal, and derives the
    /// waiting deposits. It needs [an L1](Self::add_l1).
    pub fn prove_expiry(&mut self, hash: B256) -> Result<(), Error> {
        if self.rules.version == Version::Classic {
            return Err(Error::NoRefunds);
        }
        let sent = self.queue.find(hash)?.1;
        let (source, unknown) =
            (sent.id.chain_id.to(), Invalid::UnknownChain(sent.message.destination));
        let destination = sent.message.destination.try_into().map_err(|_| unknown)?;
        self.rules.route(sent.id.chain_id, destination)?;
        let export = Call::export(&sent.message, self.l1_contracts(source)?.messenger);

        let period: u64 = self.read(source, MESSENGER, expiryPeriodCall {})?.saturating_to();
        let expired = sent.id.timestamp.saturating_add(period).saturating_add(1);
        self.chains.values_mut().for_each(|chain| chain.clock = chain.clock.max(expired));
        let logs = self.transact(destination, RELAYER, &export)?.logs;
        let withdrawal = logs.iter().find_map(|(_, log)| Withdrawal::from_log(&log.data));
        let withdrawal = withdrawal.ok_or(Error::NotExpired(hash))?.hash();

        let (l1, portal) = (self.l1()?, self.l1_contracts(destination)?.portal);
        self.prove_withdrawal(withdrawal)?;
        let delay: u64 = self.read(l1, portal, proofMaturityDelaySecondsCall {})?.saturating_to();
        self.advance_clock(l1, delay.saturating_add(1))?;
        self.finalize_withdrawal(withdrawal)?;
        self.derive_deposits()?;
        if !self.read(source, MESSENGER, expiredMessagesCall { messageHash: hash })? {
            return Err(Error::NotExpired(hash));
        }
        self.drop_message(hash);
        Ok(())
    }
}

/// The sender of a transfer, and the call that refunds it; `None` for any other message.
#[doc(hidden)]
pub fn refund_call(message: &Message) -> Option<(Address, Call)> {
    let Message { destination, nonce, sender, target, .. } = *message;
    if sender != target {
        return None;
    }
    if sender == ETH_BRIDGE {
        let relayETHCall { from, to, amount } = SolCall::abi_decode(&message.data).ok()?;
        return Some((from, Call::new(sender, &refundETHCall { destination, nonce, to, amount })));
    }
    let relayERC20Call { token, from, to, amount } = SolCall::abi_decode(&message.data).ok()?;
    let refund = refundERC20Call { destination, nonce, token, from, to, amount };
    Some((from, Call::new(sender, &refund)))
}
