//! Expires an undelivered message on its source, by the destination's export through the L1.

use alloy_primitives::B256;
use crosstie_artifacts::abi::expiryPeriodCall;
use crosstie_protocol::{
    Call, Invalid, Version,
    abi::expiredMessagesCall,
    addresses::MESSENGER,
    rollup::{Withdrawal, abi::proofMaturityDelaySecondsCall},
};

use crate::{Error, Simulator, relay::RELAYER};

impl Simulator {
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
