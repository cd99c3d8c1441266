use alloy_eips::eip2930::AccessList;
use alloy_primitives::{Address, B256, Bytes, U256};
use alloy_sol_types::SolCall;

use crate::{
    Message, Sent,
    abi::{exportUndeliveredMessageCall, relayMessageCall},
    addresses::{CREATE2_FACTORY, EXPORTER, MESSENGER},
};

/// What a transaction asks for, without its sender, nonce or gas.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Call {
    /// The account that is called.
    pub to: Address,
    /// The calldata.
    pub data: Bytes,
    /// The ETH that goes with it, in wei.
    pub value: U256,
    /// The access list, which declares the logs that it executes.
    pub access_list: AccessList,
}

impl Call {
    /// A call of one contract function, with no value.
    pub fn new(to: Address, function: &impl SolCall) -> Self {
        Self::raw(to, function.abi_encode())
    }

    /// A call with ready calldata and no value.
    pub fn raw(to: Address, data: impl Into<Bytes>) -> Self {
        Self { to, data: data.into(), ..Self::default() }
    }

    /// The call that deploys `init_code` through the CREATE2 factory.
    pub fn create2(salt: B256, init_code: &[u8]) -> Self {
        Self::raw(CREATE2_FACTORY, [salt.as_slice(), init_code].concat())
    }

    /// On Lagoon, the call on a message's destination that reports it undelivered, by a withdrawal
    /// to the L1 messenger of its source.
    pub fn export(message: &Message, source_l1_messenger: Address) -> Self {
        let Message { source, nonce, sender, target, .. } = *message;
        let call = exportUndeliveredMessageCall {
            sourceL1Messenger: source_l1_messenger,
            source,
            nonce,
            sender,
            target,
            message: message.data.clone(),
            // The L1 messenger makes a deposit, for which a live portal burns gas.
            minGasLimit: 1_000_000,
        };
        Self::new(EXPORTER, &call)
    }

    /// The call that delivers a message, with its access list.
    pub fn relay(sent: &Sent) -> Self {
        let access_list = sent.declaration().access_list();
        let call = relayMessageCall { id: sent.id.into(), sentMessage: sent.message.payload() };
        Self { access_list, ..Self::new(MESSENGER, &call) }
    }
}
