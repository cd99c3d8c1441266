//! Finds how much gas a call needs to do all that it would do with plenty. An estimate only keeps a
//! call from reverting, so a target that catches the failure of its own work would skip that work.

use std::collections::HashMap;

use alloy_primitives::{Address, B256, Bytes, U64, U256};
use futures::{StreamExt, stream};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Call, Cause, Error, Rpc, Sender, Tag};

/// The most gas that one transaction may have (EIP-7825).
pub const MAX_GAS: u64 = 1 << 24;
/// How many calls are compared one by one at the same time.
const AT_ONCE: usize = 8;
/// How many calls of a batch are run with plenty before it is known which need that.
const FIRST_COMPARED: usize = 4;

/// What a call did.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Outcome {
    status: U64,
    return_data: Bytes,
    #[serde(default)]
    logs: Vec<Event>,
    gas_used: U64,
}

#[derive(Debug, PartialEq, Eq, Deserialize)]
struct Event {
    address: Address,
    topics: Vec<B256>,
    data: Bytes,
}

impl Outcome {
    /// Whether this run succeeded and did the same as `plenty`, a run with `generous` gas.
    ///
    /// The gas used counts too, since a target may catch a failure and log nothing either way;
    /// but not for a target that burns whatever it is given.
    fn matches(&self, plenty: &Self, generous: u64) -> bool {
        let burns_all = plenty.gas_used > U64::from(generous / 10 * 9);
        [self.status, plenty.status] == [U64::ONE; 2]
            && (&self.return_data, &self.logs) == (&plenty.return_data, &plenty.logs)
            && (self.gas_used == plenty.gas_used || burns_all)
    }
}

/// The block on whose state calls are compared.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct BaseBlock {
    number: U64,
    timestamp: U64,
    gas_limit: U64,
}

/// Runs that share one block and one time, so that only their gas differs.
struct Comparison<'a> {
    rpc: &'a Rpc,
    from: Address,
    block: u64,
    time: u64,
    generous: u64,
}

impl Rpc {
    /// The latest block, for [`Self::suffices`].
    pub async fn base_block(&self) -> Result<BaseBlock, Error> {
        self.call("eth_getBlockByNumber", json!([Tag::Latest, false])).await
    }

    /// For calls that succeed with the gas given: gas with which each has the same logs and return
    /// data as with the most that a transaction can have. A node that cannot show this gets that
    /// most, or `cap` if it is less. `clock` is the time of the next block.
    pub async fn sufficient_gas(
        &self,
        from: Address,
        calls: &[(&Call, u64)],
        cap: u64,
        clock: u64,
    ) -> Vec<Result<u64, Error>> {
        if calls.is_empty() {
            return Vec::new();
        }
        let bare = Vec::from_iter(calls.iter().map(|(call, _)| (*call).clone()));
        let (comparison, requests) = match tokio::try_join!(
            Comparison::new(self, from, clock),
            self.requests(from, &bare)
        ) {
            Ok(both) => both,
            Err(error) => return vec![Err(error); calls.len()],
        };
        // First all in one block, as they will be mined: two requests, however many they are.
        let given = Vec::from_iter(requests.iter().zip(calls.iter().map(|(_, gas)| *gas)));
        let plenty = Vec::from_iter(requests.iter().map(|one| (one, comparison.generous)));
        let together = tokio::try_join!(comparison.simulate(&given), comparison.simulate(&plenty));
        let (comparison, together) = (&comparison, &together);
        let each = given.into_iter().enumerate().map(|(index, (request, gas))| async move {
            match together.as_ref().map(|(given, plenty)| (&given[index], &plenty[index])) {
                Ok((given, plenty)) if given.matches(plenty, comparison.generous) => Ok(gas),
                Ok((_, plenty)) if plenty.status == U64::ONE => {
                    let floor = Sender::headroom(plenty.gas_used.to());
                    comparison.search(request, gas.max(floor), cap).await
                }
                _ => comparison.search(request, gas, cap).await,
            }
        });
        stream::iter(Vec::from_iter(each)).buffered(AT_ONCE).collect().await
    }

    /// Whether calls, run in this order with the gas given, all succeed and do all that they would
    /// with plenty. `false` too if the node cannot show it.
    ///
    /// The calls after the first `apps` are transfers. Those that cost the same, their data aside, and
    /// log the same kinds of event take the same path, so the run with plenty needs only one of them.
    pub async fn suffices(
        &self,
        from: Address,
        calls: &[Call],
        gas: &[u64],
        apps: usize,
        (base, clock): (BaseBlock, u64),
    ) -> bool {
        let check = async {
            let comparison = Comparison::on(self, from, base, clock);
            let requests = self.requests(from, calls).await?;
            let limited = Vec::from_iter(requests.iter().zip(gas.iter().copied()));
            let plenty = Vec::from_iter(requests.iter().map(|one| (one, comparison.generous)));
            let (given, mut generous) = tokio::try_join!(
                comparison.simulate(&limited),
                comparison.simulate(&plenty[..plenty.len().min(FIRST_COMPARED.max(apps + 1))])
            )?;
            let mut firsts = HashMap::new();
            let groups = Vec::from_iter(given.iter().zip(&limited).enumerate().map(
                |(index, (outcome, (_, gas)))| {
                    let events = Vec::from_iter(
                        outcome.logs.iter().map(|log| (log.address, log.topics.first())),
                    );
                    // One that nearly used its gas up may have starved a call, so it stands only for itself.
                    let alone = (index < apps
                        || outcome.status != U64::ONE
                        || outcome.gas_used > U64::from(gas / 3 * 2))
                    .then_some(index);
                    *firsts
                        .entry((
                            calls[index].to,
                            calls[index].data.len(),
                            *gas,
                            outcome
                                .gas_used
                                .saturating_sub(U64::from(data_gas(&calls[index].data))),
                            events,
                            alone,
                        ))
                        .or_insert(index)
                },
            ));
            if let Some(last) = groups.iter().max().filter(|last| **last >= generous.len()) {
                generous = comparison.simulate(&plenty[..=*last]).await?;
            }
            let same = |(given, plenty): (&Outcome, _)| given.matches(plenty, comparison.generous);
            Ok::<_, Error>(given.iter().zip(&generous).all(same))
        };
        check.await.unwrap_or(false)
    }

    /// Like [`Self::sufficient_gas`], for a payment from an account that does not have the ETH yet. `None` if `usual` is
    /// enough with room to spare, if the payment fails anyway, or if the node cannot show it.
    pub async fn gas_for_payment(
        &self,
        from: Address,
        call: &Call,
        usual: u64,
    ) -> Result<Option<u64>, Error> {
        let (comparison, request) =
            (Comparison::new(self, from, self.clock().await?).await?, crate::request(from, call));
        let least = usual / 2;
        match comparison.simulate(&[(&request, comparison.generous)]).await {
            Ok(outcomes) if outcomes[0].status == U64::ONE => {
                Ok(Some(comparison.search(&request, least, u64::MAX).await?)
                    .filter(|gas| *gas > least))
            }
            Err(error @ (Error::Unreachable { .. } | Error::RateLimited { .. })) => Err(error),
            _ => Ok(None),
        }
    }
}

impl<'a> Comparison<'a> {
    async fn new(rpc: &'a Rpc, from: Address, clock: u64) -> Result<Self, Error> {
        Ok(Self::on(rpc, from, rpc.base_block().await?, clock))
    }

    fn on(rpc: &'a Rpc, from: Address, head: BaseBlock, clock: u64) -> Self {
        Self {
            rpc,
            from,
            block: head.number.to(),
            time: clock.max(head.timestamp.to::<u64>().saturating_add(1)),
            // On an OP chain, deposits take some of every block.
            generous: MAX_GAS.min(head.gas_limit.to::<u64>() / 10 * 9),
        }
    }

    /// Raises `gas` until one call, by itself, does what it does with generous gas.
    async fn search(&self, request: &Value, mut gas: u64, cap: u64) -> Result<u64, Error> {
        let mut has_logs = true;
        let plenty = match self.simulate(&[(request, self.generous)]).await {
            Ok(mut outcomes) => Ok(outcomes.remove(0)),
            // Providers refuse a method in too many ways to recognise.
            Err(_) => {
                has_logs = false;
                self.measure_with_plenty(request).await
            }
        };
        let plenty = match plenty {
            Ok(plenty) if plenty.status == U64::ONE => plenty,
            Err(error) if error.is_transient() || error.cause() == Some(Cause::Behind) => {
                return Err(error);
            }
            _ => return Ok(self.generous.min(cap).max(gas)),
        };
        while gas < self.generous {
            let outcome = match has_logs {
                true => self.simulate(&[(request, gas)]).await.map(|mut one| one.remove(0)),
                false => self.measure(request, gas).await,
            };
            match outcome {
                Ok(outcome) if outcome.matches(&plenty, self.generous) => return Ok(gas),
                Err(error) if error.is_transient() => return Err(error),
                _ => {}
            }
            let next = Sender::headroom(plenty.gas_used.to()).max(gas + gas / 2);
            // The cap itself is tried before anything above it.
            gas = if gas < cap { next.min(cap) } else { next }.min(self.generous);
        }
        Ok(gas)
    }

    /// Runs requests one after another in one block.
    async fn simulate(&self, requests: &[(&Value, u64)]) -> Result<Vec<Outcome>, Error> {
        const METHOD: &str = "eth_simulateV1";
        #[derive(Deserialize)]
        struct Block {
            calls: Vec<Outcome>,
        }
        let calls = Vec::from_iter(requests.iter().map(|(request, gas)| with_gas(request, *gas)));
        let gas_limit = U64::from(self.generous.saturating_mul(calls.len() as u64 + 1));
        let block = json!({
            "blockOverrides": { "time": U64::from(self.time), "gasLimit": gas_limit },
            // The key need not afford generous gas.
            "stateOverrides": { self.from.to_string(): { "balance": U256::from(u128::MAX) } },
            "calls": calls,
        });
        let params = json!([{ "blockStateCalls": [block] }, Tag::Number(self.block)]);
        let last = self.rpc.call_once::<Vec<Block>>(METHOD, params).await?.pop();
        let outcomes = last.map(|block| block.calls).filter(|all| all.len() == requests.len());
        outcomes.ok_or_else(|| self.rpc.malformed(METHOD, &"it has no result for each call"))
    }

    /// A node runs a call that offers a fee only with gas that the account can pay for. That gas
    /// serves as plenty if the call leaves much of it.
    async fn measure_with_plenty(&self, request: &Value) -> Result<Outcome, Error> {
        let refusal = match self.measure(request, self.generous).await {
            Err(error) if error.cause() == Some(Cause::InsufficientFunds) => error,
            outcome => return outcome,
        };
        let price = U256::deserialize(&request["gasPrice"]).unwrap_or_default();
        let affordable = self.rpc.balance(self.from).await?.checked_div(price).unwrap_or_default();
        let gas = self.generous.min(affordable.saturating_to());
        let outcome = self.measure(request, gas).await?;
        if outcome.gas_used <= U64::from(gas / 3 * 2) { Ok(outcome) } else { Err(refusal) }
    }

    /// The outcome without logs, for a node that has no `eth_simulateV1`. A call that runs out of
    /// gas inside uses all that it was given, so two limits show it.
    async fn measure(&self, request: &Value, gas: u64) -> Result<Outcome, Error> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Measured {
            gas_used: U64,
            error: Option<String>,
        }
        let params = json!([with_gas(request, gas), Tag::Number(self.block)]);
        let (return_data, Measured { gas_used, error }) = tokio::try_join!(
            self.rpc.call_patiently("eth_call", params.clone()),
            self.rpc.call_patiently("eth_createAccessList", params)
        )?;
        Ok(Outcome { status: U64::from(error.is_none()), return_data, logs: Vec::new(), gas_used })
    }
}

/// What a transaction pays for its calldata.
pub fn data_gas(data: &[u8]) -> u64 {
    data.iter().map(|byte| if *byte == 0 { 4 } else { 16 }).sum()
}

fn with_gas(request: &Value, gas: u64) -> Value {
    let mut request = request.clone();
    request["gas"] = json!(U64::from(gas));
    request
}
