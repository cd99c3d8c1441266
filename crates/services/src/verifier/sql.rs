//! The verifier's tables.

mod blocks;
mod verdicts;

pub use self::verdicts::Denial;
pub(super) use self::{
    blocks::Executing,
    verdicts::{Limits, Scope},
};
