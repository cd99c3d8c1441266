// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {CrosschainLinked} from "@openzeppelin/contracts/crosschain/CrosschainLinked.sol";
import {InteroperableAddress as Reference} from "@openzeppelin/contracts/utils/draft-InteroperableAddress.sol";
import {Ownable} from "solady/auth/Ownable.sol";

import {ERC7786Gateway} from "../../contracts/adapters/ERC7786Gateway.sol";
import {InteroperableAddress} from "../../contracts/adapters/InteroperableAddress.sol";
import {IERC7786Gateway as I} from "../../contracts/adapters/interfaces/IERC7786.sol";
import {IPeers} from "../../contracts/adapters/interfaces/IPeers.sol";
import {IRecovery} from "../../contracts/adapters/interfaces/IRecovery.sol";
import {Unauthorized} from "../../contracts/interop/interfaces/Errors.sol";
import {ERC7786Test} from "../../contracts/testing/ERC7786Test.sol";
import {A, B, Lane, Lanes} from "./Lanes.sol";
import {CrosschainRemoteExecutor, Escrow, Plain, Remote} from "./OpenZeppelinApps.sol";

contract Recipient {
    function receiveMessage(bytes32, bytes calldata, bytes calldata payload) external pure returns (bytes4) {
        require(payload.length != 0, "empty");
        return payload[0] == "y" ? this.receiveMessage.selector : bytes4(0);
    }
}

contract ERC7786GatewayTest is Lanes, ERC7786Test {
    bytes[] private none;

    function test_openZeppelinsAppsWork_onClassic() public {
        _openZeppelin(Lane.Classic);
    }

    function test_openZeppelinsAppsWork_onLagoon() public {
        _openZeppelin(Lane.Lagoon);
    }

    function test_openZeppelinsAppsWork_onTheProvenLane() public {
        _openZeppelin(Lane.Proven);
    }

    function test_send_refusesWhatCannotArrive() public {
        addGateway(_start(Lane.Classic));
        bytes memory to = accountOn(B, address(this));
        vm.expectRevert(I.ValueNotSupported.selector);
        GATEWAY.sendMessage{value: 1}(to, "", none);
        vm.expectRevert(abi.encodeWithSelector(IPeers.UnknownChain.selector, 903));
        GATEWAY.sendMessage(accountOn(903, address(this)), "", none);
        bytes[7] memory bad = [
            bytes(hex"0001000002038600"),
            hex"0001",
            bytes.concat(to, hex"00"),
            accountOn(B, address(0)),
            abi.encodePacked(hex"00010002020386", uint8(20), this),
            abi.encodePacked(hex"00010000020386", uint8(19), this),
            abi.encodePacked(hex"000100002100", B, uint8(20), this)
        ];
        for (uint256 i; i < bad.length; ++i) {
            vm.expectRevert(abi.encodeWithSelector(I.InvalidRecipient.selector, bad[i]));
            GATEWAY.sendMessage(bad[i], "", none);
        }
        none.push(hex"1234567890");
        vm.expectRevert(abi.encodeWithSelector(I.UnsupportedAttribute.selector, bytes4(0x12345678)));
        GATEWAY.sendMessage(to, "", none);
        assertEq(pendingCount(), 0);
    }

    function test_delivery_hasTheSendsId_andNeedsTheRightAnswer() public {
        Recipient recipient = new Recipient();
        addGateway(_start(Lane.Classic));
        bytes32 id = GATEWAY.sendMessage(accountOn(B, address(recipient)), "y", none);
        bytes32 second = GATEWAY.sendMessage(accountOn(B, address(recipient)), "y", none);
        assertNotEq(second, id);
        bytes memory sender = accountOn(A, address(this));
        vm.expectCall(address(recipient), abi.encodeCall(recipient.receiveMessage, (id, sender, "y")), 1);
        vm.expectCall(address(recipient), abi.encodeCall(recipient.receiveMessage, (second, sender, "y")), 1);
        assertEq(relayAll(), 2);
        GATEWAY.sendMessage(accountOn(B, address(recipient)), "n", none);
        GATEWAY.sendMessage(accountOn(B, address(recipient)), "", none);
        GATEWAY.sendMessage(accountOn(B, address(0xE0A)), "y", none);
        assertEq(relayAll(), 0);
        assertEq(pendingMessage(0).revertData, abi.encodeWithSelector(I.NotReceived.selector, recipient));
        assertEq(pendingMessage(1).revertData, abi.encodeWithSignature("Error(string)", "empty"));
        assertEq(pendingMessage(2).revertData, abi.encodeWithSelector(I.NotReceived.selector, 0xE0A));
        vm.expectRevert(Unauthorized.selector);
        ERC7786Gateway(address(GATEWAY)).relayToRecipient(0, address(this), address(recipient), "y");
    }

    function test_anExpiredMessage_isSentAgain() public {
        Recipient recipient = new Recipient();
        addGateway(_start(Lane.Proven));
        GATEWAY.sendMessage(accountOn(B, address(recipient)), "y", none);
        bytes memory message = provenMessage(A, 0).message;
        expireProven(provenMessage(A, 0));
        GATEWAY.recover(B, 0, message);
        vm.expectPartialRevert(IRecovery.NotRecoverable.selector);
        GATEWAY.recover(B, 0, message);
        assertEq(_deliver(), 1);
    }

    function test_addPeer_isForTheOwner_andForAnotherChainOnce() public {
        addGateway(_start(Lane.Classic));
        vm.expectRevert(Ownable.Unauthorized.selector);
        GATEWAY.addPeer(903);
        uint256[4] memory bad = [0, A, B, 1 << 64];
        for (uint256 i; i < bad.length; ++i) {
            vm.expectRevert(abi.encodeWithSelector(IPeers.InvalidPeer.selector, bad[i]));
            vm.prank(ADAPTER_OWNER);
            GATEWAY.addPeer(bad[i]);
        }
        assertEq(abi.encode(GATEWAY.peers()), abi.encode(32, 1, B));
    }

    function testFuzz_addresses_equalOpenZeppelins(uint256 chainId, uint8 shift, address account) public view {
        chainId = (chainId >> shift) | 1;
        bytes memory encoded = Reference.formatEvmV1(chainId, account);
        assertEq(accountOn(chainId, account), encoded);
        assertEq(this.parse(encoded), abi.encode(true, chainId, account));
    }

    function parse(bytes calldata encoded) external pure returns (bytes memory) {
        (bool isValid, uint256 chainId, address account) = InteroperableAddress.tryParse(encoded);
        return abi.encode(isValid, chainId, account);
    }

    function _openZeppelin(Lane lane) private {
        addGateway(_start(lane));
        Plain plain = new Plain(address(this));
        address next = vm.computeCreateAddress(address(this), vm.getNonce(address(this)) + 1);
        Escrow escrow = new Escrow(plain, _link(B, next));
        selectChain(B);
        Remote remote = new Remote(_link(A, address(escrow)));
        address executor = address(new CrosschainRemoteExecutor(address(GATEWAY), accountOn(A, address(this))));

        selectChain(A);
        plain.approve(address(escrow), 70);
        escrow.crosschainTransfer(accountOn(B, executor), 70);
        bytes memory back = abi.encodeCall(remote.crosschainTransfer, (accountOn(A, address(0xB0B)), 30));
        GATEWAY.sendMessage(accountOn(B, executor), abi.encodePacked(bytes32(0), remote, uint256(0), back), none);
        assertEq(_deliver(), 3);
        assertEq(plain.balanceOf(address(0xB0B)), 30);
        selectChain(B);
        assertEq(remote.totalSupply(), 40);
    }

    function _link(uint256 chainId, address other) private pure returns (CrosschainLinked.Link[] memory links) {
        links = new CrosschainLinked.Link[](1);
        links[0] = CrosschainLinked.Link({gateway: address(GATEWAY), counterpart: accountOn(chainId, other)});
    }
}
