//! Takes the steps that protocols name. Everybody learns where a message stands from [`assess`];
//! a command takes one message on with [`complete`], and a relayer takes all with a [`Worker`].

mod assess;
mod complete;
mod gas;
mod memory;
mod policy;
mod schedule;
mod selection;
mod senders;
mod trouble;
mod worker;

pub use self::{
    assess::{assess, status},
    complete::{Wishes, complete},
    policy::{Finality, Policy},
    schedule::COUNTERS,
    senders::Senders,
    worker::Worker,
};
