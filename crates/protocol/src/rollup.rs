//! Deposits from an L1 to an L2, and withdrawals back.

use std::collections::BTreeMap;

use alloy_eips::Encodable2718;
use alloy_primitives::{Address, B256, Bytes, LogData, TxKind, U256, keccak256};
use alloy_sol_types::SolValue;
use op_alloy_consensus::TxDeposit;

use crate::{Call, event, roots};

/// The calls and events of the portal, the game factory and the message passer.
#[allow(missing_docs, reason = "the Solidity interfaces document these")]
#[doc(hidden)]
pub mod abi {
    alloy_sol_types::sol! {
        #[derive(Debug, PartialEq, Eq)]
        struct WithdrawalTransaction { uint256 nonce; address sender; address target; uint256 value; uint256 gasLimit; bytes data; }
        struct OutputRootProof { bytes32 version; bytes32 stateRoot; bytes32 messagePasserStorageRoot; bytes32 latestBlockhash; }
        struct Game { uint256 index; bytes32 metadata; uint64 timestamp; bytes32 rootClaim; bytes extraData; }

        event TransactionDeposited(address indexed from, address indexed to, uint256 indexed version, bytes opaqueData);
        event MessagePassed(uint256 indexed nonce, address indexed sender, address indexed target, uint256 value, uint256 gasLimit, bytes data, bytes32 withdrawalHash);
        event WithdrawalProven(bytes32 indexed withdrawalHash, address indexed from, address indexed to);
        event WithdrawalFinalized(bytes32 indexed withdrawalHash, bool success);
        event FailedRelayedMessage(bytes32 indexed msgHash);

        function proveWithdrawalTransaction(WithdrawalTransaction withdrawal, uint256 gameIndex, OutputRootProof output, bytes[] proof);
        function finalizeWithdrawalTransactionExternalProof(WithdrawalTransaction withdrawal, address submitter);
        function checkWithdrawal(bytes32 withdrawalHash, address submitter);
        function finalizedWithdrawals(bytes32 withdrawalHash) returns (bool);
        function numProofSubmitters(bytes32 withdrawalHash) returns (uint256);
        function proofSubmitters(bytes32 withdrawalHash, uint256 index) returns (address);
        function provenWithdrawals(bytes32 withdrawalHash, address submitter) returns (address game, uint64 timestamp);
        function proofMaturityDelaySeconds() returns (uint256);
        function respectedGameType() returns (uint32);
        function disputeGameFactory() returns (address);
        function anchorStateRegistry() returns (address);
        function disputeGameFinalityDelaySeconds() returns (uint256);
        function paused() returns (bool);

        function isGameProper(address game) returns (bool);
        function isGameRespected(address game) returns (bool);
        function status() returns (uint8);
        function resolvedAt() returns (uint64);

        function create(uint32 gameType, bytes32 rootClaim, bytes extraData);
        function retractFrom(uint256 sequenceNumber);
        function gameCount() returns (uint256);
        function findLatestGames(uint32 gameType, uint256 start, uint256 count) returns (Game[]);
    }
}

/// The game type whose claims are output roots from a permissioned proposer.
const PERMISSIONED: u32 = 1;
/// The game type of Lagoon's chains, whose claims are super roots.
const SUPER_ROOT: u32 = 9;

/// The proposer's call that claims each chain's output root as of `timestamp`.
#[doc(hidden)]
pub fn propose_super_root(factory: Address, timestamp: u64, outputs: &BTreeMap<u64, B256>) -> Call {
    let encoded = roots::encode_super_root(timestamp, outputs);
    let (root, encoded) = (keccak256(&encoded), encoded.into());
    Call::new(
        factory,
        &abi::createCall { gameType: SUPER_ROOT, rootClaim: root, extraData: encoded },
    )
}

/// Where one L2's contracts are on its L1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct L1Contracts {
    /// `OptimismPortal`.
    pub portal: Address,
    /// `DisputeGameFactory`.
    pub factory: Address,
    /// `L1CrossDomainMessenger`.
    pub messenger: Address,
    /// `L1StandardBridge`.
    pub bridge: Address,
}

/// An L2 transaction that an L1 log asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "named as in the deposit transaction type")]
#[doc(hidden)]
pub struct Deposit {
    pub source_hash: B256,
    pub from: Address,
    pub to: TxKind,
    pub mint: u128,
    pub value: U256,
    pub gas_limit: u64,
    pub data: Bytes,
}

impl Deposit {
    /// Reads a `TransactionDeposited` log of version 0; `None` for any other. The caller checks who emitted it.
    pub fn from_log(log: &LogData, block_hash: B256, log_index: u32) -> Option<Self> {
        let event = event::decode::<abi::TransactionDeposited>(log)
            .filter(|event| event.version.is_zero())?;
        let (fields, data) = event.opaqueData.split_at_checked(73)?;
        Some(Self {
            source_hash: roots::deposit_source_hash(block_hash, log_index.into()),
            from: event.from,
            to: if fields[72] == 0 { event.to.into() } else { TxKind::Create },
            // anvil and revm hold no larger mint, and a deposit may not be dropped.
            mint: U256::from_be_slice(&fields[..32]).saturating_to(),
            value: U256::from_be_slice(&fields[32..64]),
            gas_limit: U256::from_be_slice(&fields[64..72]).to(),
            data: Bytes::copy_from_slice(data),
        })
    }

    /// The raw transaction, of type `0x7e`.
    pub fn encoded(&self) -> Bytes {
        let Self { source_hash, from, to, mint, value, gas_limit, data: input } = self.clone();
        TxDeposit {
            source_hash,
            from,
            to,
            mint,
            value,
            gas_limit,
            is_system_transaction: false,
            input,
        }
        .encoded_2718()
        .into()
    }

    /// Its transaction hash on the L2.
    pub fn hash(&self) -> B256 {
        keccak256(self.encoded())
    }

    /// A deposit with the effect that this one has when it fails: the sender keeps the minted ETH.
    pub fn mint_only(&self) -> Self {
        Self {
            to: Address::ZERO.into(),
            value: U256::ZERO,
            gas_limit: 21_000,
            data: Bytes::new(),
            ..*self
        }
    }
}

/// The parts of an output root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Output {
    /// The block's state root.
    pub state_root: B256,
    /// The message passer's storage root.
    pub storage_root: B256,
    /// The block's hash.
    pub block_hash: B256,
}

impl Output {
    /// The root that is proposed.
    pub fn root(&self) -> B256 {
        roots::output_root(self.state_root, self.storage_root, self.block_hash)
    }

    /// The proposer's call that claims this output for L2 block `number`.
    pub fn propose(&self, factory: Address, number: u64) -> Call {
        Call::new(
            factory,
            &abi::createCall {
                gameType: PERMISSIONED,
                rootClaim: self.root(),
                extraData: number.abi_encode().into(),
            },
        )
    }
}

/// An L1 call that an L2 log asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub struct Withdrawal(pub abi::WithdrawalTransaction);

impl Withdrawal {
    /// Reads a `MessagePassed` log; `None` for any other. The caller checks who emitted it.
    pub fn from_log(log: &LogData) -> Option<Self> {
        let abi::MessagePassed { nonce, sender, target, value, gasLimit, data, withdrawalHash } =
            event::decode(log)?;
        Some(Self(abi::WithdrawalTransaction { nonce, sender, target, value, gasLimit, data }))
            .filter(|withdrawal| withdrawal.hash() == withdrawalHash)
    }

    /// The hash by which the passer and the portal know it.
    pub fn hash(&self) -> B256 {
        keccak256(self.0.abi_encode_params())
    }

    /// The slot of the passer's storage that records it.
    pub fn slot(&self) -> B256 {
        keccak256([self.hash().0, [0; 32]].concat())
    }

    /// The call that proves it against game number `game`, with the storage proof of its [slot](Self::slot).
    pub fn prove(&self, portal: Address, game: U256, output: Output, proof: Vec<Bytes>) -> Call {
        let output = abi::OutputRootProof {
            version: B256::ZERO,
            stateRoot: output.state_root,
            messagePasserStorageRoot: output.storage_root,
            latestBlockhash: output.block_hash,
        };
        Call::new(
            portal,
            &abi::proveWithdrawalTransactionCall {
                withdrawal: self.0.clone(),
                gameIndex: game,
                output,
                proof,
            },
        )
    }

    /// The call that finalizes it on `submitter`'s proof.
    pub fn finalize(&self, portal: Address, submitter: Address) -> Call {
        Call::new(
            portal,
            &abi::finalizeWithdrawalTransactionExternalProofCall {
                withdrawal: self.0.clone(),
                submitter,
            },
        )
    }
}
