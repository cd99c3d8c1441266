//! Every update goes to the Rust client and to the contract, which must judge it alike.

use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::{SolCall, SolValue, sol};
use crosstie_artifacts::Bundle;
use crosstie_chain::Call;
use crosstie_proof::{
    beacon::{
        Bootstrap, Committee, Error, Header, LightClient, Network, Trust, Update, api,
        onchain::{Fork, bootstrapCall, update_call},
        period,
        simulated::{Committees, Draft, committee, verify_plainly},
    },
    mmr::{Hasher, Mmr},
};
use crosstie_protocol::addresses::CREATE2_FACTORY;
use crosstie_sim::dry_run::DryRun;
use crosstie_vectors::needs_vectors;
use rand::{Rng, SeedableRng, rngs::StdRng};
use serde_json::{Value, json};

use super::vector;

const NOW: u64 = 2_000_000_000;
const PERIOD: u64 = 8192;

sol! {
    function finalizedSlot() returns (uint64);
    function latestBlockHash() returns (bytes32);
    function committeeOf(uint256 period) returns (bytes32);
    function frozen(uint256 chainId) returns (bool);
}

struct Both {
    rust: LightClient,
    evm: DryRun,
    contract: Address,
}

impl Both {
    fn start(network: &Network, start: &Bootstrap) -> Self {
        let mut trust = Trust::new(network.clone(), start.header.beacon.root(), NOW);
        trust.allows_old_checkpoint = true;
        let forks = Vec::from_iter(network.forks.iter().map(Fork::from));
        let arguments = (
            1u64,
            network.genesis_time,
            network.genesis_validators_root,
            trust.checkpoint,
            NOW,
            forks,
        );
        let code = [
            &Bundle::embedded().get("LightClient").unwrap().bytecode[..],
            &arguments.abi_encode_params(),
        ]
        .concat();
        let (mut evm, contract) =
            (DryRun::empty(10, NOW), CREATE2_FACTORY.create2_from_code(B256::ZERO, &code));
        evm.transact(Address::ZERO, &Call::create2(B256::ZERO, &code)).unwrap();
        evm.transact(Address::ZERO, &Call::new(contract, &bootstrapCall::from(start))).unwrap();
        Self { rust: LightClient::new(&trust, start).unwrap(), evm, contract }
    }

    fn simulated(made_up: &Committees) -> Self {
        Self::start(
            &made_up.network,
            &api::bootstrap(&made_up.bootstrap().unwrap(), &made_up.network).unwrap(),
        )
    }

    fn read<C: SolCall>(&mut self, getter: C) -> C::Return {
        C::abi_decode_returns(&self.evm.call(&Call::new(self.contract, &getter)).unwrap()).unwrap()
    }

    /// Gives Rust's verdict, and the contract's revert.
    fn take(&mut self, update: &Update, signers: &Committee) -> (Result<(), Error>, String) {
        let verdict = self.rust.update(update, NOW);
        let revert = match update_call(update, signers) {
            Ok(call) => self
                .evm
                .transact(Address::ZERO, &Call::new(self.contract, &call))
                .err()
                .map(|error| error.to_string()),
            Err(_) => Some("no such point".into()),
        };
        let is_frozen = self.read(frozenCall { chainId: U256::ONE });
        assert_eq!(matches!(verdict, Err(Error::Conflict(..))), is_frozen, "{verdict:?}");
        if !is_frozen {
            let is_taken = revert.as_ref().is_none_or(|revert| revert.contains("NothingNew"));
            assert_eq!(verdict.is_ok(), is_taken, "{verdict:?} beside {revert:?}");
            let latest = self.rust.finalized().clone();
            assert_eq!(self.read(finalizedSlotCall {}), latest.beacon.slot);
            assert_eq!(self.read(latestBlockHashCall {}), latest.block_hash);
            let next = period(latest.beacon.slot) + 1;
            let root = self.rust.committee(next).map(Committee::root).unwrap_or_default();
            assert_eq!(self.read(committeeOfCall { period: U256::from(next) }), root);
        }
        (verdict, revert.unwrap_or_default())
    }

    fn take_made_up(&mut self, update: &Update) -> (Result<(), Error>, String) {
        self.take(update, &committee(period(update.signature_slot)))
    }
}

fn made(committees: &Committees, draft: Draft) -> Update {
    api::update(&committees.update(draft).unwrap(), &committees.network).unwrap()
}

fn block(byte: u8) -> Value {
    json!({ "hash": B256::repeat_byte(byte) })
}

#[needs_vectors]
#[test]
fn real_updates_of_every_fork_are_accepted_and_the_early_ones_teach_nothing() {
    let (network, mut refused) = (Network::known().next().unwrap(), Vec::new());
    for (name, expected) in vector("expected").as_object().unwrap() {
        let start = api::bootstrap(&vector(&format!("{name}/bootstrap")), &network).unwrap();
        assert_eq!(json!(start.header.beacon.root()), expected["bootstrap"]["block_root"]);
        let (mut both, mut signers) = (Both::start(&network, &start), start.committee.clone());
        let mut answers = vector(&format!("{name}/updates")).as_array().unwrap().clone();
        let expected = expected["updates"].as_array().unwrap();
        answers.extend(
            expected
                .iter()
                .any(|one| one["file"] == "finality.json")
                .then(|| vector(&format!("{name}/finality"))),
        );
        for (answer, expected) in answers.iter().zip(expected) {
            let update = api::update(answer, &network).unwrap();
            assert_eq!(json!(update.finalized.block_hash), expected["finalized_block_hash"]);
            signers =
                both.rust.committee(period(update.signature_slot)).unwrap_or(&signers).clone();
            match both.take(&update, &signers).0 {
                Ok(()) => assert!(verify_plainly(&update, &signers, &network).unwrap()),
                Err(error) => refused.push((name.clone(), error)),
            }
        }
    }
    assert_eq!(refused, [("mainnet-electra-early".to_owned(), Error::UnknownCommittee(1602))]);
}

#[needs_vectors]
#[test]
fn real_beacon_headers_give_bankais_roots() {
    let published = &vector("../bankai-vectors")["published"]["beaconMmr"];
    for (hasher, key) in [(Hasher::Keccak, "keccak_root"), (Hasher::Poseidon, "poseidon_root")] {
        let mut range = Mmr::new(hasher);
        range.push(B256::ZERO);
        for header in serde_json::from_value::<Vec<Header>>(published["headers"].clone()).unwrap() {
            range.push(header.root());
        }
        assert_eq!(json!(range.root()), published["end"][key]);
    }
}

#[test]
fn each_rule_refuses_an_update_that_breaks_only_it() {
    let (own, block) = (Committees::new(1, 0), block(1));
    let mut other = own.clone();
    other.network.genesis_validators_root = B256::repeat_byte(9);
    let (good, absent) =
        (Draft { next: Some(1), ..Draft::new(100, &block) }, Vec::from_iter(0..171));
    let with_slots = |slots| made(&own, Draft { slots, ..good });
    let changed = |change: fn(&mut Update)| {
        let mut update = made(&own, good);
        change(&mut update);
        update
    };
    let future = NOW / 12 + 1;
    let cases = [
        (made(&own, Draft { absent: &absent, ..good }), Error::TooFewSigners(341), "TooFewSigners"),
        (made(&other, good), Error::InvalidSignature, "InvalidSignature"),
        (with_slots([102, 101, 103]), Error::SlotsOutOfOrder([102, 101, 103]), "SlotsOutOfOrder"),
        (with_slots([100, 101, 101]), Error::SlotsOutOfOrder([100, 101, 101]), "SlotsOutOfOrder"),
        (
            with_slots([100, 101, future]),
            Error::SlotsOutOfOrder([100, 101, future]),
            "SlotsOutOfOrder",
        ),
        (with_slots([100, 101, PERIOD]), Error::UnknownCommittee(1), "UnknownCommittee"),
        (changed(|update| update.signers[3] ^= 1), Error::InvalidSignature, "InvalidSignature"),
        (
            changed(|update| update.signature[0] ^= 0x20),
            Error::InvalidSignature,
            "InvalidSignature",
        ),
        (
            changed(|update| {
                update.signature = alloy_primitives::FixedBytes::right_padding_from(&[0xc0])
            }),
            Error::InvalidSignature,
            "InvalidSignature",
        ),
        (
            changed(|update| update.attested.proposer_index = 1),
            Error::InvalidSignature,
            "InvalidSignature",
        ),
        (
            changed(|update| update.finalized.beacon.slot = 99),
            Error::InvalidBranch(169),
            "InvalidBranch(index: 169)",
        ),
        (
            changed(|update| update.finality_branch.push(B256::ZERO)),
            Error::InvalidBranch(169),
            "InvalidBranch(index: 169)",
        ),
        (
            changed(|update| update.finalized.block_hash = B256::ZERO),
            Error::InvalidBranch(812),
            "InvalidBranch(index: 812)",
        ),
        (
            changed(|update| update.next.as_mut().unwrap().committee = committee(5)),
            Error::InvalidBranch(87),
            "InvalidBranch(index: 87)",
        ),
    ];
    let mut both = Both::simulated(&own);
    for (update, error, revert) in cases {
        let (verdict, found) = both.take_made_up(&update);
        assert_eq!(verdict, Err(error));
        assert!(found.contains(revert), "{found}");
    }
    assert_eq!(both.take_made_up(&made(&own, Draft { absent: &absent[1..], ..good })).0, Ok(()));
    assert_eq!(both.take_made_up(&made(&own, Draft::new(PERIOD + 5, &block))).0, Ok(()));
    assert_eq!(both.take_made_up(&with_slots([200, 201, 202])).0, Err(Error::RetiredCommittee(0)));
}

#[test]
fn two_headers_at_one_slot_or_two_next_committees_stop_both_for_good() {
    let (own, one, two) = (Committees::new(1, 0), block(1), block(2));
    let first = Draft { next: Some(1), ..Draft::new(100, &one) };
    for second in [Draft::new(100, &two), Draft { next: Some(2), ..Draft::new(200, &one) }] {
        let mut both = Both::simulated(&own);
        assert_eq!(both.take_made_up(&made(&own, first)).0, Ok(()));
        for draft in [second, Draft::new(300, &one)] {
            assert!(matches!(both.take_made_up(&made(&own, draft)).0, Err(Error::Conflict(..))));
        }
    }
}

#[test]
fn a_bootstrap_must_be_of_the_checkpoint_and_recent() {
    let own = Committees::new(1, 0);
    let start = api::bootstrap(&own.bootstrap().unwrap(), &own.network).unwrap();
    let (root, trust) =
        (own.checkpoint().unwrap(), |root, now| Trust::new(own.network.clone(), root, now));
    let refusal = |trust, change: fn(&mut Bootstrap)| {
        let mut start = start.clone();
        change(&mut start);
        LightClient::new(&trust, &start).err()
    };
    assert_eq!(refusal(trust(root, Trust::MAX_AGE), |_| ()), None);
    assert_eq!(
        refusal(trust(root, Trust::MAX_AGE + 1), |_| ()),
        Some(Error::OldCheckpoint { days: 14 })
    );
    assert_eq!(refusal(trust(B256::ZERO, 0), |_| ()), Some(Error::NotTheCheckpoint(root)));
    assert_eq!(
        refusal(trust(root, 0), |start| start.committee = committee(1)),
        Some(Error::InvalidBranch(86))
    );
    assert_eq!(
        refusal(trust(root, 0), |start| start.header.block_hash[0] = 1),
        Some(Error::InvalidBranch(812))
    );
}

#[test]
fn a_scheduled_gloas_is_crossed_and_an_unscheduled_one_stops_the_client() {
    let (before, block) = (Committees::new(1, 0), block(1));
    let mut gloas = Network::known().nth(1).unwrap().forks.pop().unwrap();
    gloas.epoch = 10;
    let mut after = before.clone();
    after.network.forks.push(gloas);
    let mut both = Both::simulated(&after);
    for slots in [[300, 319, 320], [310, 320, 321], [330, 331, 332]] {
        assert_eq!(
            both.take_made_up(&made(
                &after,
                Draft { slots, next: Some(1), ..Draft::new(0, &block) }
            ))
            .0,
            Ok(())
        );
    }
    let answer = after.update(Draft::new(330, &block)).unwrap();
    assert!(answer["data"]["finalized_header"]["execution_block_hash"].is_string());
    assert_eq!(
        api::update(&answer, &before.network),
        Err(Error::UnknownFork("the fork \"gloas\"".into()))
    );
    assert_eq!(
        Both::simulated(&before).take_made_up(&made(&after, Draft::new(330, &block))).0,
        Err(Error::InvalidSignature)
    );
}

#[test]
fn both_agree_on_random_updates() {
    let (own, mut random) = (Committees::new(1, 0), StdRng::seed_from_u64(17));
    let (mut both, mut taken) = (Both::simulated(&own), 0);
    for _ in 0..60 {
        let finalized =
            (both.rust.finalized().beacon.slot + random.random_range(0..4000)).saturating_sub(300);
        let attested = finalized + random.random_range(0..900);
        let count = [0, 3, 20, 300][random.random_range(0..4)];
        let absent = Vec::from_iter((0..count).map(|_| random.random_range(0..512)));
        let block = json!({ "hash": B256::from(U256::from(finalized)) });
        let slots = [finalized, attested, attested + random.random_range(0..9)];
        let next = random.random_bool(0.8).then_some(period(attested) + 1);
        let mut update = made(&own, Draft { slots, block: &block, next, absent: &absent });
        match random.random_range(0..12) {
            0 => update.signature[random.random_range(0..96)] ^= 4,
            1 => update.finality_branch[random.random_range(0..7)][0] ^= 1,
            _ => {}
        }
        taken += usize::from(both.take_made_up(&update).0.is_ok());
    }
    assert!((15..50).contains(&taken) && period(both.rust.finalized().beacon.slot) > 1, "{taken}");
}
