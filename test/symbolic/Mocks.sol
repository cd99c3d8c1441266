// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Identifier} from "../../contracts/interop/interfaces/ICrossL2Inbox.sol";
import {IL2ToL2CrossDomainMessenger} from "../../contracts/interop/interfaces/IL2ToL2CrossDomainMessenger.sol";
import {HeaderProof} from "../../contracts/prover/interfaces/Proofs.sol";
import {VM} from "./Rules.sol";

/// The payload of a `SentMessage` log.
function sentMessage(uint256 destination, address target, uint256 nonce, address sender, bytes memory message)
    pure
    returns (bytes memory)
{
    bytes32 topic = IL2ToL2CrossDomainMessenger.SentMessage.selector;
    return bytes.concat(abi.encode(topic, destination, target, nonce), abi.encode(sender, message));
}

/// An inbox that validates every log. It is also a lane's oracle, which admits every chain, and a sound prover.
contract OpenInbox {
    function validateMessage(Identifier calldata, bytes32) external view virtual {}

    function prover() external view returns (address) {
        return address(this);
    }

    function oracle() external view returns (address) {
        return address(this);
    }

    function sendsTo(uint256) external pure returns (bool) {
        return true;
    }

    /// What the slot that the proof names holds now.
    function validateStorage(bytes calldata proof) external view returns (uint256, uint256, address, bytes32, bytes32) {
        (HeaderProof memory header, address account,, bytes32 slot) =
            abi.decode(proof, (HeaderProof, address, bytes[], bytes32));
        return (header.chainId, 1, account, slot, VM.load(account, slot));
    }
}

/// A token that counts what is minted, for anyone.
contract CountingToken {
    uint256 public mints;

    function crosschainMint(address, uint256) external {
        ++mints;
    }

    function crosschainBurn(address, uint256) external {}

    function supportsInterface(bytes4) external pure returns (bool) {
        return true;
    }
}
