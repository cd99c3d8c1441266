//! What all protocols share. A [`Protocol`] says which logs it watches, what they mean, and what
//! its next step is. The [`indexer`] keeps those logs in the [`Store`], and the [`driver`] takes the
//! steps. Nothing here knows any one protocol.
//!
//! This crate is internal to the `crosstie` binary, and any release may change it.

mod asker;
pub mod driver;
mod error;
mod event;
pub mod indexer;
mod outage;
mod protocol;
mod status;
pub mod store;
mod summary;

pub use asker::{Asker, Audience, GasPolicy, Refunds};
pub use error::Error;
pub use event::{Event, History, Key, Place, Role};
pub use outage::Outage;
pub use protocol::{EventReader, Protocol, Protocols, Report, chains_of};
pub use status::{Action, Fix, Next, Stage, Status, Wait};
pub use store::{Change, Store};
pub use summary::{Kind, Summary};
