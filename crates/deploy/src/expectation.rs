//! A read of a chain, with the answer that it must give.

use alloy_primitives::{Address, B256, Bytes, U256, b256};
use alloy_sol_types::{SolCall, SolValue, sol};
use crosstie_chain::{Call, Chain, Error};

/// Where an ERC-1967 proxy keeps its implementation.
pub(crate) const IMPLEMENTATION_SLOT: U256 = U256::from_be_bytes(
    b256!("0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc").0,
);
/// The most bytes of an answer that are shown.
const SHOWN: usize = 96;

sol! {
    function owner() returns (address);
    function pendingOwner() returns (address);
}

/// What one read must return.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expectation {
    pub(crate) read: Read,
    /// The getter, or the name of the slot.
    what: String,
    expected: Bytes,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Read {
    Call(Call),
    Slot(Address, U256),
}

impl Expectation {
    pub(crate) fn new<C: SolCall>(to: Address, getter: C, expected: impl SolValue) -> Self {
        Self::of_call(Call::new(to, &getter), C::SIGNATURE.into(), expected.abi_encode().into())
    }

    pub(crate) fn of_call(call: Call, getter: String, expected: Bytes) -> Self {
        Self { read: Read::Call(call), what: getter, expected }
    }

    pub(crate) fn of_implementation(proxy: Address, implementation: Address) -> Self {
        let (read, expected) =
            (Read::Slot(proxy, IMPLEMENTATION_SLOT), implementation.into_word().into());
        Self { read, what: "a read of its implementation".into(), expected }
    }

    /// For an offer of ownership, what holds once it is accepted, and then counts instead.
    pub(crate) fn once_accepted(&self) -> Option<Self> {
        let Read::Call(Call { to, data, .. }) = &self.read else { return None };
        let heir = Address::abi_decode(&self.expected).ok().filter(|heir| !heir.is_zero())?;
        (data[..] == pendingOwnerCall::SELECTOR).then(|| Self::new(*to, ownerCall {}, heir))
    }

    /// What is wrong with this answer, if anything.
    pub(crate) fn objection(&self, chain: u64, answer: &[u8]) -> Option<String> {
        let Self { read, what, expected } = self;
        let (Read::Call(Call { to, .. }) | Read::Slot(to, _)) = read;
        let shown = |bytes: &[u8]| match bytes.len() {
            0 => "nothing".into(),
            1..=SHOWN => Bytes::copy_from_slice(bytes).to_string(),
            _ => format!("{}…", Bytes::copy_from_slice(&bytes[..SHOWN])),
        };
        (answer != &expected[..]).then(|| {
            format!(
                "{to} on chain {chain} does not answer {what} with {}, but with {}",
                shown(expected),
                shown(answer)
            )
        })
    }

    /// What is wrong on the chain itself, if anything.
    pub(crate) async fn objection_on(&self, chain: &Chain) -> Result<Option<String>, Error> {
        Self::first_objection(chain, &[self]).await.map(|found| found.map(|(_, text)| text))
    }

    /// The first of `all` that the chain does not meet, by its index, with what is wrong.
    pub(crate) async fn first_objection(
        chain: &Chain,
        all: &[&Self],
    ) -> Result<Option<(usize, String)>, Error> {
        let calls = Vec::from_iter(all.iter().filter_map(|one| match &one.read {
            Read::Call(call) => Some(call.clone()),
            Read::Slot(..) => None,
        }));
        let mut outputs = chain.rpc.simulate_each(Address::ZERO, &calls).await?.into_iter();
        for (index, one) in all.iter().enumerate() {
            let answer = match &one.read {
                Read::Slot(account, slot) => {
                    B256::from(chain.rpc.storage(*account, *slot).await?).into()
                }
                Read::Call(_) => match outputs.next().expect("each call has an output") {
                    Err(Error::Reverted(_)) => Bytes::new(),
                    answer => answer?,
                },
            };
            let Some(objection) = one.objection(chain.id, &answer) else { continue };
            match one.once_accepted() {
                Some(accepted) if Box::pin(accepted.objection_on(chain)).await?.is_none() => {}
                _ => return Ok(Some((index, objection))),
            }
        }
        Ok(None)
    }
}
