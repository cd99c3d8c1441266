//! Dispute games: what they claim of an L2, and which of them a withdrawal may be proven against.

use alloy_primitives::{Address, B256, U256};
use crosstie_chain::{Error, Header};
use crosstie_protocol::{rollup::abi, roots::output_in_super_root};

use super::Rollup;

/// The game types whose claims are super roots. Every other starts its extra data with a block number.
const SUPER_ROOT_TYPES: [u32; 5] = [4, 5, 7, 9, 10];
/// How many of the latest games are looked at. Anyone can add false ones, at the cost of a bond.
const GAMES: u64 = 100;
/// How many blocks of one timestamp are tried against a super root. Only dev nodes have several.
const SAME_TIME: usize = 64;
const CHALLENGER_WINS: u8 = 1;
const DEFENDER_WINS: u8 = 2;

/// What a game says of one L2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// The output root of the block with this number.
    Block(u64, B256),
    /// The output root of the last block at or before this time.
    Time(u64, B256),
}

impl Claim {
    /// The block number or the time, by which the factory orders its games.
    pub fn sequence_number(self) -> u64 {
        let (Self::Block(number, _) | Self::Time(number, _)) = self;
        number
    }

    fn covers(self, block: &Header) -> bool {
        match self {
            Self::Block(number, _) => number >= block.number,
            Self::Time(time, _) => time >= block.timestamp,
        }
    }
}

/// A game of the type that the portal respects.
#[derive(Clone, Copy, Debug)]
pub struct Game {
    /// Its place in the factory.
    pub index: U256,
    /// Its contract.
    pub address: Address,
    /// `None` if it is malformed, or a super root without this L2.
    pub claim: Option<Claim>,
}

/// A game whose output root the L2's node confirms.
#[derive(Clone, Copy, Debug)]
pub struct Proposal {
    /// The game's place in the factory.
    pub index: U256,
    /// The L2 block that has the root.
    pub block: u64,
    /// The output root.
    pub root: B256,
}

impl Rollup {
    /// The respected type, and up to `count` of its latest games, newest first.
    pub async fn latest_games(&self, count: u64) -> Result<(u32, Vec<Game>), Error> {
        let (rpc, portal) = (&self.l1.rpc, self.contracts.portal);
        // A chain that joins a dependency set gets another factory.
        let (kind, factory) = tokio::try_join!(
            rpc.read(portal, abi::respectedGameTypeCall {}),
            rpc.read(portal, abi::disputeGameFactoryCall {})
        )?;
        let total = rpc.read(factory, abi::gameCountCall {}).await?;
        let Some(start) = total.checked_sub(U256::ONE) else { return Ok((kind, Vec::new())) };
        let count = total.min(U256::from(count));
        let games =
            rpc.read(factory, abi::findLatestGamesCall { gameType: kind, start, count }).await?;
        let claim = |game: &abi::Game| {
            if SUPER_ROOT_TYPES.contains(&kind) {
                let (time, root) = output_in_super_root(&game.extraData, self.l2.id)?;
                return Some(Claim::Time(time, root));
            }
            let number = U256::try_from_be_slice(game.extraData.get(..32)?)?;
            Some(Claim::Block(number.try_into().ok()?, game.rootClaim))
        };
        let games = games.iter().map(|game| Game {
            index: game.index,
            address: Address::from_word(game.metadata),
            claim: claim(game),
        });
        Ok((kind, games.collect()))
    }

    /// The game's claim with the L2 block that bears it out; `None` if no block does.
    pub async fn confirm(&self, game: Game) -> Result<Option<Proposal>, Error> {
        let rpc = &self.l2.rpc;
        let (mut block, root, tries) = match game.claim {
            None => return Ok(None),
            Some(Claim::Block(number, _)) if number > i64::MAX as u64 => return Ok(None),
            Some(Claim::Block(number, root)) => (rpc.header(number).await?, root, 1),
            Some(Claim::Time(time, root)) => (rpc.last_block_until(time).await?, root, SAME_TIME),
        };
        for tries_left in (0..tries).rev() {
            let Some(Header { number, timestamp, .. }) = block else { break };
            if self.output(number, None).await?.0.root() == root {
                return Ok(Some(Proposal { index: game.index, block: number, root }));
            }
            let Some(before) = number.checked_sub(1).filter(|_| tries_left > 0) else { break };
            block = rpc.header(before).await?.filter(|before| before.timestamp == timestamp);
        }
        Ok(None)
    }

    /// The game to prove a withdrawal of `block` against: one that is won if there is one, since a
    /// running game may lose for its claim about another chain; otherwise the newest.
    pub(super) async fn proposal_for(&self, block: u64) -> Result<Option<Proposal>, Error> {
        let (block, (_, games)) =
            tokio::try_join!(self.l2.rpc.header_at(block), self.latest_games(GAMES))?;
        let mut covering = Vec::new();
        for game in
            games.into_iter().filter(|game| game.claim.is_some_and(|claim| claim.covers(&block)))
        {
            let is_won = self.l1.rpc.read(game.address, abi::statusCall {}).await? == DEFENDER_WINS;
            if is_won && self.may_win(game.address).await? {
                covering.insert(0, game);
                break;
            }
            covering.push(game);
        }
        let mut refusal = None;
        for game in covering {
            if !self.may_win(game.address).await? {
                continue;
            }
            match self.confirm(game).await {
                Ok(Some(proposal)) if proposal.block >= block.number => return Ok(Some(proposal)),
                Ok(_) => {}
                // The node may keep the state of a newer game's block.
                Err(error @ Error::Refused { .. }) => refusal = Some(error),
                Err(error) => return Err(error),
            }
        }
        // A devnet proposes a later block when it has lost the state of the last.
        refusal.filter(|_| !self.l2.is_dev).map_or(Ok(None), Err)
    }

    /// Whether the portal takes no proofs and finalizes nothing for now.
    pub async fn is_paused(&self) -> Result<bool, Error> {
        self.l1.rpc.read(self.contracts.portal, abi::pausedCall {}).await
    }

    /// Whether a game is proper, respected and not lost. A pause makes every game improper.
    pub async fn may_win(&self, game: Address) -> Result<bool, Error> {
        let rpc = &self.l1.rpc;
        if rpc.read(game, abi::statusCall {}).await? == CHALLENGER_WINS {
            return Ok(false);
        }
        let registry = rpc.try_read(self.contracts.portal, abi::anchorStateRegistryCall {}).await?;
        let Some(registry) = registry else { return Ok(true) };
        let (proper, respected) = tokio::try_join!(
            rpc.read(registry, abi::isGameProperCall { game }),
            rpc.read(registry, abi::isGameRespectedCall { game })
        )?;
        Ok(proper && respected)
    }
}
