//! Finds an OP chain's newest settled output in its parent's state, by the slots that the contracts read.

use alloy_primitives::{Address, B256, Bytes, U256, keccak256};
use alloy_sol_types::{SolCall, SolValue};
use crosstie_chain::{Call, Chain, Error as ChainError};
use crosstie_proof::onchain::{GameProof, Output, recordGameCall, recordOutputCall};
use crosstie_protocol::{addresses::MESSAGE_PASSER, roots::output_root};
use serde_json::json;

use super::{
    Source,
    abi::{
        IN_GAME, SUPER_ROOT, claimCall, extraDataCall, factoryCall, gameTypeCall, outputOracleCall,
        registryCall,
    },
    block::Block,
    unproven::{Unproven, unusable},
};

const OUTPUTS_SLOT: u64 = 3;
const GAMES_BY_CLAIM_SLOT: u64 = 103;
const GAME_LIST_SLOT: u64 = 104;
const CLAIM_DATA_SLOT: u64 = 2;
const ANCHOR_GAME_SLOT: u64 = 2;
const BLACKLIST_SLOT: u64 = 5;
const RESPECTED_TYPE_SLOT: u64 = 6;
const DEFENDER_WINS: u64 = 2;
/// How many games are looked at, back from the last one that is old enough to have settled.
const MAX_GAMES: usize = 512;

/// The outputs that one block of the parent chain holds.
pub(super) struct Outputs<'a> {
    pub(super) source: Source<'a>,
    pub(super) parent: &'a Chain,
    pub(super) block: &'a Block,
    pub(super) delay: u64,
}

/// An output's block, and the call that records it.
type Found = Option<(Block, Call)>;

/// The slot of an array's element that is `offset` slots after its first.
fn element(array: u64, offset: u64) -> U256 {
    U256::from_be_bytes(keccak256(B256::from(U256::from(array))).0) + U256::from(offset)
}

fn entry(mapping: u64, key: B256) -> U256 {
    keccak256((key, U256::from(mapping)).abi_encode()).into()
}

/// The number in `size` bytes of a slot, from `offset` bytes above its low end.
fn field(word: U256, offset: usize, size: usize) -> u64 {
    ((word >> (8 * offset)) & ((U256::ONE << (8 * size)) - U256::ONE)).saturating_to()
}

impl Outputs<'_> {
    async fn read<C: SolCall>(&self, getter: C) -> Result<C::Return, ChainError> {
        self.source.believer.rpc.read(self.source.address, getter).await
    }

    async fn load(&self, account: Address, slot: U256) -> Result<U256, Unproven> {
        self.block.load(self.parent, account, slot).await
    }

    fn has_settled(&self, since: u64) -> bool {
        since.saturating_add(self.delay) < self.block.timestamp
    }

    /// How many of an array's elements are old enough. `time` gives an element's slot and its time's offset.
    async fn settled_count(
        &self,
        account: Address,
        array: u64,
        time: impl Fn(u64) -> (u64, usize),
    ) -> Result<u64, Unproven> {
        let length = field(self.load(account, U256::from(array)).await?, 0, 4);
        let (mut low, mut high) = (if self.delay == 0 { length } else { 0 }, length);
        while low < high {
            let middle = low.midpoint(high);
            let (slot, offset) = time(middle);
            match self.has_settled(field(
                self.load(account, element(array, slot)).await?,
                offset,
                8,
            )) {
                true => low = middle + 1,
                false => high = middle,
            }
        }
        Ok(low)
    }

    /// The oracle's newest settled output, if that is of block `first` or a later one.
    pub(super) async fn of_oracle(&self, first: u64) -> Result<Found, Unproven> {
        let oracle = self.read(outputOracleCall {}).await?;
        let count = self.settled_count(oracle, OUTPUTS_SLOT, |index| (2 * index + 1, 0)).await?;
        let Some(index) = count.checked_sub(1) else { return Ok(None) };
        let slots = [0, 1].map(|offset| element(OUTPUTS_SLOT, 2 * index + offset));
        let (root, place) =
            tokio::try_join!(self.load(oracle, slots[0]), self.load(oracle, slots[1]))?;
        let Some((block, output, own)) = self.output(field(place, 16, 16), first).await? else {
            return Ok(None);
        };
        if own != B256::from(root) {
            return Ok(None);
        }
        let slots = Vec::from_iter(
            slots
                .into_iter()
                .chain([U256::from(OUTPUTS_SLOT)])
                .take(if self.delay == 0 { 1 } else { 3 })
                .map(B256::from),
        );
        let (proof, header) =
            (self.block.prove(self.parent, oracle, &slots).await?, self.block.header.clone());
        let call = recordOutputCall { parentHeader: header, index, proof, output };
        Ok(Some((block, Call::new(self.source.address, &call))))
    }

    /// The newest settled game that its defender has won, if that claims block `first` or a later one.
    pub(super) async fn of_games(&self, first: u64) -> Result<Found, Unproven> {
        let (factory, registry, kind, claim) = tokio::try_join!(
            self.read(factoryCall {}),
            self.read(registryCall {}),
            self.read(gameTypeCall {}),
            self.read(claimCall {})
        )?;
        let count = self.settled_count(factory, GAME_LIST_SLOT, |index| (index, 20)).await?;
        let anchor = match registry.is_zero() {
            true => None,
            false => Some(Address::from_word(
                self.load(registry, U256::from(ANCHOR_GAME_SLOT)).await?.into(),
            )),
        };
        for index in (0..count).rev().take(MAX_GAMES) {
            let id = self.load(factory, element(GAME_LIST_SLOT, index)).await?;
            let game = Address::from_word(id.into());
            let guards = [
                U256::from(ANCHOR_GAME_SLOT),
                entry(BLACKLIST_SLOT, game.into_word()),
                U256::from(RESPECTED_TYPE_SLOT),
            ];
            let is_passed_over = anchor.is_some_and(|anchor| anchor != game);
            if is_passed_over || field(id, 28, 4) != u64::from(kind) || !self.is_won(game).await? {
                continue;
            }
            if !registry.is_zero() && !self.load(registry, guards[1]).await?.is_zero() {
                continue;
            }
            let (extra, number) = self.claimed_block(game, claim).await?;
            // Anyone can win a game over an old block, so an earlier game may claim a later one.
            let Some((block, output, root)) = self.output(number, first).await? else { continue };
            let root = if claim == SUPER_ROOT { keccak256(&extra) } else { root };
            let uuid = keccak256((kind, root, extra.clone()).abi_encode_params());
            let (listing, slots) = match claim {
                IN_GAME => {
                    (element(GAME_LIST_SLOT, index), vec![U256::ZERO, element(CLAIM_DATA_SLOT, 3)])
                }
                _ => (entry(GAMES_BY_CLAIM_SLOT, uuid), vec![U256::ZERO]),
            };
            let prove = async |account, slots: &[U256]| {
                self.block
                    .prove(
                        self.parent,
                        account,
                        &Vec::from_iter(slots.iter().copied().map(B256::from)),
                    )
                    .await
            };
            let proof = GameProof {
                index,
                extraData: extra,
                factory: prove(factory, &[listing]).await?,
                game: prove(game, &slots).await?,
                registry: if registry.is_zero() {
                    Default::default()
                } else {
                    prove(registry, &guards).await?
                },
            };
            let call = recordGameCall { parentHeader: self.block.header.clone(), proof, output };
            return Ok(Some((block, Call::new(self.source.address, &call))));
        }
        Ok(None)
    }

    async fn is_won(&self, game: Address) -> Result<bool, Unproven> {
        let state = self.load(game, U256::ZERO).await?;
        Ok(field(state, 16, 1) == DEFENDER_WINS && self.has_settled(field(state, 8, 8)))
    }

    /// A game's extra data, and the number of the block that it claims.
    async fn claimed_block(&self, game: Address, claim: u8) -> Result<(Bytes, u64), Unproven> {
        let call = json!({ "to": game, "data": Bytes::from(extraDataCall {}.abi_encode()) });
        let answer: Bytes = self.block.ask(self.parent, "eth_call", &[call]).await?;
        let extra =
            extraDataCall::abi_decode_returns(&answer).ok().filter(|extra| extra.len() >= 32);
        let extra = extra.ok_or_else(|| {
            unusable(self.parent.id, &format_args!("the game {game} names no block"))
        })?;
        let word = U256::from_be_slice(&extra[..32]);
        // A super root's preimage starts with a version byte and a time.
        let number = match claim {
            SUPER_ROOT => self
                .source
                .chain
                .rpc
                .last_block_until(field(word, 23, 8))
                .await?
                .map_or(0, |last| last.number),
            _ => word.saturating_to(),
        };
        Ok((extra, number))
    }

    /// The output of a block from `first` on, and its root, as our node has them.
    async fn output(
        &self,
        number: u64,
        first: u64,
    ) -> Result<Option<(Block, Output, B256)>, Unproven> {
        let chain = self.source.chain;
        if number < first || chain.rpc.header(number).await?.is_none() {
            return Ok(None);
        }
        let block = Block::at(chain, number).await?;
        let passer = match chain.rpc.storage_proof(MESSAGE_PASSER, None, block.hash).await {
            Ok((root, _)) => root,
            Err(error) if error.is_transient() => return Err(error.into()),
            // Since Isthmus the header has it too.
            Err(_) => {
                serde_json::from_value(block.fields["withdrawalsRoot"].clone()).unwrap_or_default()
            }
        };
        let state_root =
            serde_json::from_value(block.fields["stateRoot"].clone()).unwrap_or_default();
        let (root, header) =
            (output_root(state_root, passer, block.hash), block.header.header.clone());
        Ok(Some((block, Output { header, messagePasserRoot: passer }, root)))
    }
}
