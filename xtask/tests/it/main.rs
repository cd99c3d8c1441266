//! The product as its users meet it, on real anvils. One binary, because linking is slow.

mod adapters;
mod admin;
mod agglayer;
mod autorelay;
mod beacon;
mod commands;
mod deploy;
mod devnet;
#[cfg(unix)]
mod edited_contracts;
mod end_to_end;
mod exit_certificate;
mod follower;
mod fork;
#[cfg(unix)]
mod fuzz_and_mutate;
mod gateway;
mod history;
#[cfg(unix)]
mod installed;
mod keys;
mod lagoon;
mod lane;
#[cfg(unix)]
mod limits;
mod mining;
mod monitor;
mod moving_in;
mod parsers;
mod proofs;
mod prover;
mod relayer;
mod released;
mod resume;
mod rollup;
mod scripts;
mod sender;
mod storage_layout;
mod support;
mod verifier;
mod verify;
mod wisp;
