//! Rehearses what a token bridge does to an existing token, both ways, and keeps none of it.

use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolCall, SolValue, sol};
use crosstie_artifacts::abi::{balanceOfCall, mintCall, totalSupplyCall};
use crosstie_chain::Call;
use crosstie_sim::{Error as SimError, dry_run::DryRun};

use super::simulation::Simulation;
use crate::{Error, wiring::allowanceCall};

const HOLDER: Address = Address::repeat_byte(0xb0);
/// Enough to show a fee of one basis point.
const DEPOSIT: u64 = 10_000;

sol! {
    function approve(address spender, uint256 amount);
    function transferFrom(address from, address to, uint256 amount);
    function burn(address from, uint256 amount);
}

struct Token<'a> {
    chain: &'a mut DryRun,
    address: Address,
}

impl Token<'_> {
    /// The output of a call; `None` if it fails.
    fn output(&mut self, from: Address, call: &Call) -> Result<Option<Vec<u8>>, SimError> {
        match self.chain.call_from(from, call) {
            Err(error @ SimError::Rejected(_)) => Err(error),
            output => Ok(output.ok().map(Into::into)),
        }
    }

    fn number(&mut self, getter: &impl SolCall) -> Result<U256, SimError> {
        let output = self.output(HOLDER, &Call::new(self.address, getter))?;
        Ok(output.and_then(|word| U256::abi_decode(&word).ok()).unwrap_or_default())
    }

    fn balance(&mut self, owner: Address) -> Result<U256, SimError> {
        self.number(&balanceOfCall { owner })
    }

    /// Makes a call, and gives whether a bridge would take it for a success.
    fn send(&mut self, from: Address, function: &impl SolCall) -> Result<bool, SimError> {
        let call = Call::new(self.address, function);
        let output = self.output(from, &call)?;
        let is_true = |word: Vec<u8>| word.is_empty() || bool::abi_decode(&word) == Ok(true);
        Ok(output.is_some_and(is_true) && self.chain.transact(from, &call).is_ok())
    }

    /// Gives the holder a balance, if the token stores balances as they are. The supply grows too,
    /// since some tokens burn and mint in order to transfer.
    fn deal(&mut self, amount: U256) -> Result<bool, SimError> {
        self.raise(&totalSupplyCall {}, amount)?;
        self.raise(&balanceOfCall { owner: HOLDER }, amount)
    }

    /// Adds to a getter's answer, if one of the slots that it reads holds that as it is.
    fn raise(&mut self, getter: &impl SolCall, amount: U256) -> Result<bool, SimError> {
        let before = self.number(getter)?;
        let after = before.saturating_add(amount);
        for (account, slot) in self.chain.slots_read(&Call::new(self.address, getter))? {
            let old = self.chain.storage(account, slot)?;
            self.chain.set_storage(account, slot, after)?;
            if old == before && self.number(getter)? == after {
                return Ok(true);
            }
            self.chain.set_storage(account, slot, old)?;
        }
        Ok(false)
    }

    fn mint_and_burn(&mut self, bridge: Address) -> Result<Option<String>, SimError> {
        let (before, amount) = (self.balance(HOLDER)?, U256::ONE);
        if !self.send(bridge, &mintCall { to: HOLDER, amount })? || self.balance(HOLDER)? <= before
        {
            return Ok(Some(format!("lets {bridge} mint")));
        }
        self.send(HOLDER, &approveCall { spender: bridge, amount })?;
        let burns = self.send(bridge, &burnCall { from: HOLDER, amount })?
            && self.balance(HOLDER)? == before;
        Ok((!burns).then(|| {
            format!("lets {bridge} call burn(address,uint256), without which no deposit could be withdrawn")
        }))
    }

    fn lock_and_release(
        &mut self,
        [bridge, escrow]: [Address; 2],
        is_new_escrow: bool,
    ) -> Result<Option<String>, SimError> {
        if is_new_escrow {
            self.send(escrow, &approveCall { spender: bridge, amount: U256::MAX })?;
        }
        let (amount, held) = (U256::from(DEPOSIT), self.balance(escrow)?);
        if !self.deal(amount)? {
            return Ok(None);
        }
        self.send(HOLDER, &approveCall { spender: bridge, amount })?;
        if !self.send(bridge, &transferFromCall { from: HOLDER, to: escrow, amount })?
            || self.balance(escrow)? != held.saturating_add(amount)
        {
            return Ok(Some(format!(
                "lets {bridge} move a whole deposit into the escrow {escrow}"
            )));
        }
        let allowed = self.number(&allowanceCall { owner: escrow, spender: bridge })?;
        let amount = amount.min(allowed).max(U256::ONE);
        let releases = self.send(bridge, &transferFromCall { from: escrow, to: HOLDER, amount })?
            && !self.balance(HOLDER)?.is_zero();
        Ok((!releases).then(|| {
            format!("lets {bridge} pay out of the escrow {escrow}, without which no deposit could be withdrawn")
        }))
    }
}

impl Simulation {
    /// What an L2 token must allow before `bridge` can mint and burn it, if anything.
    pub(super) fn l2_token_obstacle(
        &mut self,
        token: Address,
        bridge: Address,
    ) -> Result<Option<String>, Error> {
        self.rehearse(token, |token| token.mint_and_burn(bridge))
    }

    /// What an L1 token must allow before `bridge` can move it into `escrow` and out, if anything.
    pub(super) fn l1_token_obstacle(
        &mut self,
        token: Address,
        [bridge, escrow]: [Address; 2],
        is_new_escrow: bool,
    ) -> Result<Option<String>, Error> {
        self.rehearse(token, |token| token.lock_and_release([bridge, escrow], is_new_escrow))
    }

    fn rehearse(
        &mut self,
        address: Address,
        steps: impl FnOnce(&mut Token) -> Result<Option<String>, SimError>,
    ) -> Result<Option<String>, Error> {
        let obstacle = steps(&mut Token { chain: &mut self.dry_run.fork(), address });
        let obstacle = obstacle.map_err(|error| self.failure("the token bridge", &error))?;
        Ok(obstacle.map(|what| format!("{address} on chain {} {what}", self.id)))
    }
}
