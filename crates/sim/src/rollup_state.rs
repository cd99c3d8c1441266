//! What the simulator knows of its L1: the contracts, and the deposits and withdrawals seen in logs.

use std::collections::{BTreeMap, VecDeque};

use alloy_primitives::U256;
use crosstie_protocol::{
    addresses::MESSAGE_PASSER,
    rollup::{Deposit, L1Contracts, Withdrawal},
};

use crate::Receipt;

#[derive(Clone, Debug)]
pub(crate) struct Rollup {
    pub(crate) l1: u64,
    pub(crate) contracts: BTreeMap<u64, L1Contracts>,
    pub(crate) deposits: VecDeque<(u64, Deposit)>,
    pub(crate) withdrawals: Vec<(u64, Withdrawal)>,
}

impl Rollup {
    pub(crate) fn observe(&mut self, receipt: &Receipt) {
        for (id, log) in &receipt.logs {
            let chain = id.chain_id.to();
            if let Some((l2, _)) =
                self.contracts.iter().find(|(_, at)| chain == self.l1 && at.portal == id.origin)
            {
                // Blocks here have no hashes, so the number stands in.
                let block = U256::from(id.block_number).into();
                self.deposits.extend(
                    Deposit::from_log(&log.data, block, id.log_index).map(|deposit| (*l2, deposit)),
                );
            } else if id.origin == MESSAGE_PASSER {
                self.withdrawals
                    .extend(Withdrawal::from_log(&log.data).map(|withdrawal| (chain, withdrawal)));
            }
        }
    }
}
