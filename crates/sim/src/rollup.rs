//! An L1 under the simulated chains: deposits, output roots and proven withdrawals.

use std::collections::{BTreeMap, VecDeque};

use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use alloy_sol_types::SolValue;
use alloy_trie::{HashBuilder, Nibbles, proof::ProofRetainer};
use crosstie_protocol::{
    Version,
    addresses::MESSAGE_PASSER,
    rollup::{Deposit, L1Contracts, Output, Withdrawal, abi::gameCountCall, propose_super_root},
};
use revm::context::TxEnv;

use crate::{
    Error, Receipt, Simulator,
    chain::Chain,
    evm::install,
    genesis::{self, L1Addresses, Operators},
    rollup_state::Rollup,
};

/// The account that proposes, proves and finalizes, and may pause the portals.
const OPERATOR: Address = Address::repeat_byte(0x0b);

impl Simulator {
    /// Adds an L1, with a portal, messengers and standard bridges for each chain. A proven withdrawal
    /// may be finalized after `withdrawal_delay` seconds on the L1's clock, and on Lagoon a second later.
    pub fn add_l1(&mut self, id: u64, withdrawal_delay: u64) -> Result<(), Error> {
        if self.rollup.is_some() || self.chains.contains_key(&id) {
            return Err(Error::L1Taken(id));
        }
        let failed = |error: genesis::GenesisError| Error::Genesis(error.to_string());
        let operators = Operators {
            proposer: OPERATOR,
            guardian: OPERATOR,
            withdrawal_delay,
            finality_delay: withdrawal_delay / 2,
        };
        let mut addresses = BTreeMap::new();
        for (l2, chain) in &mut self.chains {
            let [portal, factory, messenger, bridge, registry, system_config] = [0, 1, 2, 3, 4, 5]
                .map(|role| Address::from_word(keccak256((l2, role).abi_encode())));
            let contracts = L1Contracts { portal, factory, messenger, bridge };
            let on_l2 = genesis::rollup_on_l2(contracts, self.rules.version).map_err(failed)?;
            let Ok(()) = install(&mut chain.state, on_l2);
            addresses.insert(*l2, L1Addresses { contracts, registry, system_config });
        }
        let mut alloc = genesis::l1().map_err(failed)?;
        alloc.extend(genesis::rollups_on_l1(&addresses, &self.rules, operators).map_err(failed)?);
        let contracts = addresses.into_iter().map(|(l2, at)| (l2, at.contracts)).collect();
        self.chains.insert(id, Chain::new(id, alloc));
        self.rollup =
            Some(Rollup { l1: id, contracts, deposits: VecDeque::new(), withdrawals: Vec::new() });
        Ok(())
    }

    fn rollup(&self) -> Result<&Rollup, Error> {
        self.rollup.as_ref().ok_or(Error::NoL1)
    }

    pub(crate) fn l1(&self) -> Result<u64, Error> {
        Ok(self.rollup()?.l1)
    }

    /// Where a chain's contracts are on the L1.
    pub fn l1_contracts(&self, l2: u64) -> Result<L1Contracts, Error> {
        self.rollup()?.contracts.get(&l2).copied().ok_or(Error::NoChain(l2))
    }

    /// Runs each waiting deposit once, in order, and gives their outcomes. One that fails still mints.
    pub fn derive_deposits(&mut self) -> Result<Vec<Result<Receipt, Error>>, Error> {
        let mut outcomes = Vec::new();
        while let Some((l2, deposit)) =
            self.rollup.as_mut().ok_or(Error::NoL1)?.deposits.pop_front()
        {
            let Deposit { from: caller, to: kind, mint, value, gas_limit, data, .. } = deposit;
            self.set_balance(
                l2,
                caller,
                self.balance(l2, caller)?.saturating_add(U256::from(mint)),
            )?;
            let chain = self.chain_mut(l2)?;
            let transaction = TxEnv {
                caller,
                kind,
                value,
                data,
                gas_limit: gas_limit.min(1 << 24),
                ..TxEnv::default()
            };
            let outcome = chain.run(transaction).map(|executed| chain.include(executed));
            chain.close_block();
            outcome.iter().for_each(|receipt| self.observe(receipt));
            outcomes.push(outcome);
        }
        Ok(outcomes)
    }

    /// The hash of every withdrawal begun so far, oldest first.
    pub fn withdrawals(&self) -> Vec<B256> {
        self.rollup
            .iter()
            .flat_map(|rollup| &rollup.withdrawals)
            .map(|(_, withdrawal)| withdrawal.hash())
            .collect()
    }

    fn withdrawal(&self, hash: B256) -> Result<(u64, Withdrawal), Error> {
        let mut all = self.rollup()?.withdrawals.iter();
        all.find(|(_, withdrawal)| withdrawal.hash() == hash)
            .cloned()
            .ok_or(Error::NoWithdrawal(hash))
    }

    /// Proposes the L2's present output, and proves a withdrawal against it by a storage proof.
    /// On Lagoon that moves the clocks of the L2 and the L1 by a second.
    pub fn prove_withdrawal(&mut self, hash: B256) -> Result<Receipt, Error> {
        let (l1, (l2, withdrawal)) = (self.rollup()?.l1, self.withdrawal(hash)?);
        let at = self.l1_contracts(l2)?;
        // A block of its own, since no block is proposed twice.
        self.mine(l2, &[])?;
        let (storage_root, proof) = self.passer_proof(l2, withdrawal.slot())?;
        // The portal reads nothing else of an output.
        let output = Output { state_root: B256::ZERO, storage_root, block_hash: B256::ZERO };
        let game = self.read(l1, at.factory, gameCountCall {})?;
        if self.rules.version == Version::Lagoon {
            let proposal =
                propose_super_root(at.factory, self.clock(l2)?, &[(l2, output.root())].into());
            self.transact(l1, OPERATOR, &proposal)?;
            // No time is proposed twice, and no proof is taken in the second of its game.
            self.advance_clock(l2, 1)?;
            self.advance_clock(l1, 1)?;
        } else {
            self.transact(l1, OPERATOR, &output.propose(at.factory, self.block_number(l2)?))?;
        }
        self.transact(l1, OPERATOR, &withdrawal.prove(at.portal, game, output, proof))
    }

    /// Finalizes a withdrawal that [`prove_withdrawal`](Self::prove_withdrawal) has proven.
    pub fn finalize_withdrawal(&mut self, hash: B256) -> Result<Receipt, Error> {
        let (l2, withdrawal) = self.withdrawal(hash)?;
        self.transact(
            self.rollup()?.l1,
            OPERATOR,
            &withdrawal.finalize(self.l1_contracts(l2)?.portal, OPERATOR),
        )
    }

    fn passer_proof(&self, l2: u64, slot: B256) -> Result<(B256, Vec<Bytes>), Error> {
        let storage = self.chain(l2)?.state.cache.accounts[&MESSAGE_PASSER].storage.iter();
        let leaves: BTreeMap<_, _> = storage
            .filter(|(_, value)| !value.is_zero())
            .map(|(slot, value)| (keccak256(B256::from(*slot)), value))
            .collect();
        let target = Nibbles::unpack(keccak256(slot));
        let mut trie = HashBuilder::default().with_proof_retainer(ProofRetainer::new(vec![target]));
        leaves.into_iter().for_each(|(key, value)| {
            trie.add_leaf(Nibbles::unpack(key), &alloy_rlp::encode(value))
        });
        Ok((
            trie.root(),
            trie.take_proof_nodes()
                .matching_nodes_sorted(&target)
                .into_iter()
                .map(|(_, node)| node)
                .collect(),
        ))
    }
}
