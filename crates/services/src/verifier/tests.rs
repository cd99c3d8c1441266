//! The judge against a brute-force model, over random histories with reorgs.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, B256, U256, keccak256};
use alloy_sol_types::SolEvent;
use crosstie_chain::{Block, Header, Log};
use crosstie_protocol::{Identifier, Rules, abi::ExecutingMessage, addresses::INBOX, payload};
use rand::{Rng, SeedableRng, rngs::StdRng, seq::IndexedRandom};

use super::judge::{Complete, frontier, judge};
use crate::{Store, verifier::sql::Scope};

const CHAINS: [u64; 3] = [1, 2, 3];
const ACTIVATION: u64 = 101;
const EXPIRY: u64 = 5;

type History = BTreeMap<u64, Vec<Block>>;
/// A chain, a block and a log index.
type Spot = (u64, usize, usize);

fn accepts(chain: u64, source: u64) -> bool {
    CHAINS.contains(&source) && (chain, source) != (3, 1)
}

fn spots(history: &History) -> Vec<Spot> {
    let blocks = history.iter().flat_map(|(chain, blocks)| {
        blocks.iter().enumerate().map(|(number, block)| (*chain, number, block))
    });
    blocks
        .flat_map(|(chain, number, block)| {
            (0..block.logs.len()).map(move |index| (chain, number, index))
        })
        .collect()
}

/// Fills chains up to six blocks, of which some logs then execute any log at all, mostly a timely one.
fn grow(history: &mut History, chains: &[u64], random: &mut StdRng) {
    let old: BTreeSet<_> = spots(history).into_iter().collect();
    for chain in chains {
        let blocks = history.entry(*chain).or_default();
        while blocks.len() < 6 {
            let (number, hash) = (blocks.len() as u64, B256::new(random.random()));
            let timestamp = blocks.last().map_or(100, |last| {
                last.header.timestamp + [0, 0, 1, 2, 3].choose(random).unwrap()
            });
            let logs = (0..random.random_range(0..4)).map(|log_index| Log {
                address: Address::new(random.random()),
                topics: vec![],
                data: random.random::<[u8; 4]>().into(),
                block_number: number,
                block_hash: hash,
                log_index,
                transaction_hash: hash,
            });
            let logs = logs.collect();
            let header = Header {
                number,
                hash,
                parent_hash: B256::ZERO,
                timestamp,
                state_root: hash,
                logs_bloom: Default::default(),
                base_fee_per_gas: None,
                transactions: 0,
            };
            blocks.push(Block { header, logs });
        }
    }
    let (all, mut declared) = (spots(history), BTreeSet::new());
    let time = |history: &History, spot: &Spot| history[&spot.0][spot.1].header.timestamp;
    for spot in all.iter().filter(|spot| !old.contains(spot)) {
        let (now, careless, simultaneous) =
            (time(history, spot), random.random_bool(0.04), random.random_bool(0.6));
        let timely = |other: &&Spot| {
            let then = time(history, other);
            let fits = then > ACTIVATION
                && then <= now
                && now - then <= if simultaneous { 0 } else { EXPIRY };
            let later_here = other.0 == spot.0 && *other >= spot;
            careless || (fits && accepts(spot.0, other.0) && !later_here)
        };
        let candidates: Vec<_> = all.iter().filter(timely).collect();
        let Some(source) = candidates
            .choose(random)
            .filter(|_| !declared.contains(spot) && random.random_bool(0.6))
        else {
            continue;
        };
        declared.insert(**source);
        let log = &history[&source.0][source.1].logs[source.2];
        let (mut id, mut hash) =
            (log.identifier(source.0, time(history, source)), keccak256(payload(&log.content())));
        match random.random_range(0..200) {
            0 => hash = B256::ZERO,
            1 => id.origin = Address::ZERO,
            2 => id.log_index += 1,
            3 => id.timestamp -= 1,
            4 => id.block_number += 6,
            5 => id = Identifier { chain_id: U256::from(9), ..id },
            _ => {}
        }
        let event = ExecutingMessage { msgHash: hash, id: id.into() }.encode_log_data();
        let log = &mut history.get_mut(&spot.0).unwrap()[spot.1].logs[spot.2];
        (log.address, log.topics, log.data) = (INBOX, event.topics().to_vec(), event.data);
    }
}

/// How many blocks of each chain are valid, if the history is all that there will ever be.
fn model(history: &History) -> BTreeMap<u64, usize> {
    // For each executing log, the log that it truly and validly refers to.
    let mut sources: BTreeMap<Spot, Option<Spot>> = BTreeMap::new();
    for spot in spots(history) {
        let block = &history[&spot.0][spot.1];
        let Ok(ExecutingMessage { msgHash, id }) =
            ExecutingMessage::decode_log_data(&block.logs[spot.2].content())
        else {
            continue;
        };
        let (now, source) =
            (block.header.timestamp, (id.chainId.to(), id.blockNumber.to(), id.logIndex.to()));
        let sound = || {
            let block: &Block = history.get(&source.0)?.get(source.1)?;
            let (log, then): (&Log, _) = (block.logs.get(source.2)?, block.header.timestamp);
            let same = log.address == id.origin
                && keccak256(payload(&log.content())) == msgHash
                && id.timestamp == then;
            (same
                && accepts(spot.0, source.0)
                && ACTIVATION < then
                && then <= now
                && now <= then + EXPIRY)
                .then_some(source)
        };
        if now >= ACTIVATION {
            sources.insert(spot, sound());
        }
    }
    let in_cycle = |spot: &Spot| {
        let (mut seen, mut open) = (BTreeSet::new(), Vec::from_iter(sources[spot]));
        while let Some(log) = open.pop() {
            // A log needs every executing log up to it on its chain, and those need their sources.
            for (earlier, source) in sources.range((log.0, 0, 0)..=log) {
                if seen.insert(*earlier) {
                    open.extend(source);
                }
            }
        }
        seen.contains(spot)
    };
    let mut valid: BTreeMap<_, _> =
        history.iter().map(|(chain, blocks)| (*chain, blocks.len())).collect();
    while let Some((spot, _)) = sources.iter().find(|(spot, source)| {
        spot.1 < valid[&spot.0]
            && (source.is_none_or(|source| source.1 >= valid[&source.0]) || in_cycle(spot))
    }) {
        valid.insert(spot.0, spot.1);
    }
    valid
}

/// Gives the store the blocks it lacks in a random order, and judges after each.
fn feed(
    store: &Store,
    rules: &Rules,
    history: &History,
    random: &mut StdRng,
    reasons: &mut BTreeSet<String>,
) {
    let (valid, held) = (model(history), |chain| {
        store.tip(chain).unwrap().map_or(0, |tip| tip.number as usize + 1)
    });
    while let Some(chain) = CHAINS
        .into_iter()
        .filter(|chain| held(*chain) < history[chain].len())
        .collect::<Vec<_>>()
        .choose(random)
    {
        store.append_blocks(*chain, &history[chain][held(*chain)..][..1], ACTIVATION).unwrap();
        let complete: Complete = CHAINS
            .iter()
            .filter_map(|chain| Some((*chain, store.tip(*chain).unwrap()?.timestamp - 1)))
            .collect();
        for denial in judge(store, rules, &complete).unwrap() {
            assert!(
                denial.number as usize >= valid[&denial.chain_id],
                "denied a valid block: {denial:?}"
            );
        }
        for (chain, next) in store.unverified().unwrap() {
            assert!(next as usize <= valid[&chain], "verified an invalid block of chain {chain}");
        }
    }
    let complete = CHAINS.map(|chain| (chain, 1000)).into();
    let denials = judge(store, rules, &complete).unwrap();
    let first_invalid: Vec<_> = CHAINS
        .iter()
        .filter_map(|chain| Some((*chain, &history[chain].get(valid[chain])?.header)))
        .collect();
    assert_eq!(
        store.unverified().unwrap(),
        valid.iter().map(|(chain, count)| (*chain, *count as u64)).collect()
    );
    assert_eq!(
        denials.iter().map(|denial| (denial.chain_id, denial.hash)).collect::<Vec<_>>(),
        first_invalid.iter().map(|(chain, header)| (*chain, header.hash)).collect::<Vec<_>>()
    );
    assert_eq!(
        frontier(store, &complete).unwrap(),
        first_invalid.iter().map(|(_, header)| header.timestamp - 1).chain([1000]).min()
    );
    reasons.extend(denials.iter().map(|denial| {
        denial.reason.split(|c: char| c.is_ascii_digit()).next().unwrap().to_owned()
    }));
}

#[test]
fn the_judge_agrees_with_the_model() {
    let mut rules = Rules::connecting(CHAINS);
    (rules.activation, rules.expiry_window) = (ACTIVATION, EXPIRY);
    rules.dependencies.insert(3, [2].into());
    let (store, mut reasons, mut wholly_valid) = (Store::open(None).unwrap(), BTreeSet::new(), 0);
    for seed in 0..400 {
        println!("seed {seed}");
        let (mut random, mut history) = (StdRng::seed_from_u64(seed), History::new());
        let scope = Scope { rules: String::new(), judge_from: 0, pruned: false };
        store.begin_verifying(&scope, &CHAINS.map(|chain| (chain, 0)).into()).unwrap();
        grow(&mut history, &CHAINS, &mut random);
        for _reorg in 0..3 {
            feed(&store, &rules, &history, &mut random, &mut reasons);
            wholly_valid += usize::from(model(&history).values().all(|count| *count == 6));
            let (chain, from) = (*CHAINS.choose(&mut random).unwrap(), random.random_range(1..6));
            history.get_mut(&chain).unwrap().truncate(from);
            store.rewind_blocks(chain, from as u64).unwrap();
            grow(&mut history, &[chain], &mut random);
        }
    }
    assert!(wholly_valid > 50, "{wholly_valid}");
    assert_eq!(reasons.len(), 11, "every reason was met: {reasons:#?}");
}
