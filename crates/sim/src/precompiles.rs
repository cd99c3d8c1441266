//! Ethereum's precompiles, and a chain's own as its node answers them.

use alloy_primitives::{Address, map::AddressSet};
use revm::{
    context::{Cfg, ContextTr, JournalTr},
    handler::{EthPrecompiles, PrecompileProvider},
    interpreter::{CallInputs, Gas, InstructionResult, InterpreterResult},
};

use crate::dry_run::Remote;

pub(crate) struct Precompiles<'a> {
    pub(crate) ethereum: EthPrecompiles,
    pub(crate) remote: Option<&'a dyn Remote>,
}

impl<C: ContextTr> PrecompileProvider<C> for Precompiles<'_> {
    type Output = InterpreterResult;

    fn set_spec(&mut self, spec: <C::Cfg as Cfg>::Spec) -> bool {
        PrecompileProvider::<C>::set_spec(&mut self.ethereum, spec)
    }

    fn run(&mut self, context: &mut C, call: &CallInputs) -> Result<Option<Self::Output>, String> {
        if let Some(result) = self.ethereum.run(context, call)? {
            return Ok(Some(result));
        }
        // Chains show their own precompiles with no code, or with one byte that stands in for it.
        let may_be_precompile = call.known_bytecode.1.len() <= 1
            && context.journal().depth() > 1
            && !call.transfers_value();
        let Some(remote) = self.remote.filter(|_| may_be_precompile) else { return Ok(None) };
        let answer = remote.call(call.caller, call.bytecode_address, call.input.bytes(context))?;
        Ok(answer.map(|(succeeded, output)| {
            let end = if succeeded { InstructionResult::Return } else { InstructionResult::Revert };
            InterpreterResult::new(end, output, Gas::new(call.gas_limit))
        }))
    }

    fn warm_addresses(&self) -> &AddressSet {
        self.ethereum.warm_addresses()
    }

    fn contains(&self, address: &Address) -> bool {
        self.ethereum.contains(address)
    }
}
