//! Calls and estimates, which run on a node and change nothing.

use std::time::Duration;

use alloy_primitives::{Address, Bytes, U64, U256};
use alloy_sol_types::SolCall;
use serde_json::{Value, json};
use tokio::time::Instant;

use crate::{Call, Cause, Error, Rpc, Tag, request};

/// How long a gas price is used for simulations. They offer twice as much.
const PRICE_LIFETIME: Duration = Duration::from_secs(1);

impl Rpc {
    /// The gas price that the node suggests now.
    pub async fn gas_price(&self) -> Result<U256, Error> {
        let price = self.call("eth_gasPrice", json!([])).await?;
        self.0.price.send_replace(Some((Instant::now(), price)));
        Ok(price)
    }

    /// The gas price that simulations offer.
    pub async fn simulation_price(&self) -> Result<U256, Error> {
        let known = self.0.price.borrow().filter(|(at, _)| at.elapsed() < PRICE_LIFETIME);
        let price = match known {
            Some((_, price)) => price,
            None => self.gas_price().await?,
        };
        Ok(price.saturating_mul(U256::from(2)))
    }

    /// Calls as JSON-RPC transaction objects. One with an access list offers a fee: only such a
    /// call can pass an inbox, and Lagoon's refuses a gas price of zero. `from` must afford it.
    pub(crate) async fn requests(
        &self,
        from: Address,
        calls: &[Call],
    ) -> Result<Vec<Value>, Error> {
        let mut requests = Vec::with_capacity(calls.len());
        for call in calls {
            let mut request = request(from, call);
            if !call.access_list.is_empty() {
                request["gasPrice"] = json!(self.simulation_price().await?);
            }
            requests.push(request);
        }
        Ok(requests)
    }

    /// The gas that each call needs, or why it would fail.
    pub async fn estimate(&self, from: Address, calls: &[Call]) -> Vec<Result<u64, Error>> {
        let (requests, head) =
            match tokio::try_join!(self.requests(from, calls), self.pinned_head()) {
                Ok(both) => both,
                Err(error) => return vec![Err(error); calls.len()],
            };
        // With no block named, a dev node also sees the transactions in its pool.
        let params = Vec::from_iter(requests.into_iter().map(|request| match head {
            Some(number) => json!([request, Tag::Number(number)]),
            None => json!([request]),
        }));
        let mut estimates = self.batch::<U64>("eth_estimateGas", params.clone()).await;
        for (estimate, params) in estimates.iter_mut().zip(params) {
            if estimate.as_ref().is_err_and(|error| error.cause() == Some(Cause::Behind)) {
                *estimate = self.call_patiently("eth_estimateGas", params).await;
            }
        }
        estimates.into_iter().map(|gas| Ok(gas?.to())).collect()
    }

    /// Whether each call succeeds on the latest state with its gas. That costs a node one run, where
    /// an estimate costs about ten.
    pub async fn fits(&self, from: Address, calls: &[Call], gas: &[u64]) -> Vec<bool> {
        let Ok((requests, head)) = tokio::try_join!(self.requests(from, calls), self.pinned_head())
        else {
            return vec![false; calls.len()];
        };
        let params = requests.into_iter().zip(gas).map(|(mut request, gas)| {
            request["gas"] = json!(U64::from(*gas));
            json!([request, head.map_or(Tag::Latest, Tag::Number)])
        });
        let answers = self.batch_once::<Bytes>("eth_call", &Vec::from_iter(params)).await;
        answers.iter().map(Result::is_ok).collect()
    }

    /// Runs a call against the latest state and returns its output.
    pub async fn simulate(&self, from: Address, call: &Call) -> Result<Bytes, Error> {
        self.simulate_at(from, call, Tag::Latest).await
    }

    /// Runs each call against the latest state. The outer error is a node that does not answer.
    pub async fn simulate_each(
        &self,
        from: Address,
        calls: &[Call],
    ) -> Result<Vec<Result<Bytes, Error>>, Error> {
        self.batch_latest("eth_call", self.requests(from, calls).await?).await
    }

    /// Runs a call against the state of `block` and returns its output.
    pub async fn simulate_at(
        &self,
        from: Address,
        call: &Call,
        block: Tag,
    ) -> Result<Bytes, Error> {
        let request = self.requests(from, std::slice::from_ref(call)).await?.remove(0);
        match block {
            Tag::Latest => self.call_latest("eth_call", request).await,
            block => self.call("eth_call", json!([request, block])).await,
        }
    }

    /// Calls a view function.
    pub async fn read<C: SolCall>(&self, to: Address, function: C) -> Result<C::Return, Error> {
        let output = self.simulate(Address::ZERO, &Call::new(to, &function)).await?;
        C::abi_decode_returns(&output).map_err(|_| Error::NotImplemented(to, C::SIGNATURE))
    }

    /// Calls a view function that the contract may lack. Only a revert or an answer of the wrong
    /// shape says that it does.
    pub async fn try_read<C: SolCall>(
        &self,
        to: Address,
        function: C,
    ) -> Result<Option<C::Return>, Error> {
        self.try_read_at(to, function, Tag::Latest).await
    }

    pub(crate) async fn try_read_at<C: SolCall>(
        &self,
        to: Address,
        function: C,
        block: Tag,
    ) -> Result<Option<C::Return>, Error> {
        match self.simulate_at(Address::ZERO, &Call::new(to, &function), block).await {
            Err(Error::Reverted(_)) => Ok(None),
            output => Ok(C::abi_decode_returns(&output?).ok()),
        }
    }
}
