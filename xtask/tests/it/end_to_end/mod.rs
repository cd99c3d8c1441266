//! One suite, run on revm and on anvil in both versions, so that the simulator cannot drift from the devnet.

mod backend;
mod scenarios;

use backend::{Anvil, Backend, Revm};
use crosstie_protocol::Version::{Classic, Lagoon};

macro_rules! on_both {
    ($($scenario:ident),* $(,)?) => {$(
        mod $scenario {
            use super::*;

            #[tokio::test]
            async fn on_revm() {
                for version in [Classic, Lagoon] {
                    scenarios::$scenario(&mut Revm::start(version).await, version).await;
                }
            }

            #[tokio::test]
            async fn on_anvil() {
                for version in [Classic, Lagoon] {
                    scenarios::$scenario(&mut Anvil::start(version).await, version).await;
                }
            }
        }
    )*};
}

on_both!(
    tokens_arrive_in_any_order_and_once,
    eth_arrives_even_at_a_contract_that_refuses_it,
    a_lockbox_token_goes_round_and_is_redeemed,
    a_failed_delivery_can_be_repeated,
    only_real_declared_logs_of_accepted_chains_validate,
    a_message_is_valid_from_its_time_until_it_expires,
);

#[tokio::test]
async fn both_charge_the_same_gas() {
    for version in [Classic, Lagoon] {
        let on_revm = scenarios::gas_of_a_transfer(&mut Revm::start(version).await, version).await;
        let on_anvil =
            scenarios::gas_of_a_transfer(&mut Anvil::start(version).await, version).await;
        assert_eq!(on_revm, on_anvil);
    }
}
