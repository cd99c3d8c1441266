//! What one destination's worker remembers of its own transactions.

use std::{
    collections::{HashMap, HashSet, VecDeque},
    sync::{Mutex, MutexGuard, PoisonError},
};

use crosstie_chain::BlockId;

use crate::Key;

/// How many messages are remembered in each way.
const CAPACITY: usize = 20_000;

#[derive(Default)]
pub(super) struct Memory(Mutex<State>);

#[derive(Default)]
struct State {
    receipts: HashMap<Key, BlockId>,
    /// The keys of `receipts`, oldest first.
    order: VecDeque<Key>,
    suspects: HashSet<Key>,
    /// How many mined steps that were no delivery each message has cost.
    steps: HashMap<Key, u32>,
    is_large_turn: bool,
}

impl Memory {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note_delivery(&self, key: Key, block: BlockId) {
        let mut state = self.state();
        state.suspects.remove(&key);
        if state.receipts.insert(key, block).is_none() {
            state.order.push_back(key);
        }
        if state.order.len() > CAPACITY
            && let Some(oldest) = state.order.pop_front()
        {
            state.receipts.remove(&oldest);
        }
    }

    /// The block in which this worker delivered a message.
    pub(super) fn delivery(&self, key: Key) -> Option<BlockId> {
        self.state().receipts.get(&key).copied()
    }

    /// Notes that a delivery passed its simulation, and then was refused or failed in its block.
    pub(super) fn suspect(&self, key: Key) {
        let suspects = &mut self.state().suspects;
        if suspects.len() >= CAPACITY {
            suspects.clear();
        }
        suspects.insert(key);
    }

    /// Counts a mined step that was no delivery, and gives how many the message has had.
    pub(super) fn count_step(&self, key: Key) -> u32 {
        let steps = &mut self.state().steps;
        if steps.len() >= CAPACITY && !steps.contains_key(&key) {
            steps.clear();
        }
        *steps.entry(key).and_modify(|count| *count += 1).or_insert(1)
    }

    /// Whether a large message was passed over for the last batch.
    pub(super) fn is_large_turn(&self) -> bool {
        self.state().is_large_turn
    }

    pub(super) fn set_large_turn(&self, is_next: bool) {
        self.state().is_large_turn = is_next;
    }

    pub(super) fn is_suspect(&self, key: Key) -> bool {
        self.state().suspects.contains(&key)
    }
}
