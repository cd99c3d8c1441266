//! The monitor's tables.

mod alerts;
mod figures;
mod items;

pub(super) use self::{
    alerts::Alert,
    figures::{Percentiles, Route, Tally},
    items::Due,
};
