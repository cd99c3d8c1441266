//! One module for each command: parse, call, print.

pub(crate) mod agglayer;
pub(crate) mod bench;
pub(crate) mod channels;
pub(crate) mod check_proof;
pub(crate) mod completions;
pub(crate) mod deploy;
pub(crate) mod deposit;
pub(crate) mod devnet;
pub(crate) mod init;
pub(crate) mod monitor;
pub(crate) mod prove;
pub(crate) mod prover;
pub(crate) mod refund;
pub(crate) mod relay;
pub(crate) mod relayer;
pub(crate) mod send;
pub(crate) mod status;
pub(crate) mod verifier;
pub(crate) mod verify;
pub(crate) mod watcher;
pub(crate) mod withdraw;
