// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {RLP} from "@openzeppelin/contracts/utils/RLP.sol";
import {LibBytes} from "solady/utils/LibBytes.sol";

import {DevOutputOracle} from "../../../contracts/devnet/DevOutputOracle.sol";
import {BlockHashProver} from "../../../contracts/prover/BlockHashProver.sol";
import {IHeaderOracle} from "../../../contracts/prover/interfaces/IHeaderOracle.sol";
import {HeaderProof, StateProof} from "../../../contracts/prover/interfaces/Proofs.sol";
import {DisputeGameSource as Games} from "../../../contracts/prover/sources/DisputeGameSource.sol";
import {OutputOracleSource} from "../../../contracts/prover/sources/OutputOracleSource.sol";
import {IFinalBlocks} from "../../../contracts/prover/sources/interfaces/IFinalBlocks.sol";
import {SettledBlocks} from "../../../contracts/prover/sources/internal/SettledBlocks.sol";
import {VectorTest} from "../../utils/VectorTest.sol";
import {AttestedTest} from "../AttestedTest.sol";

/// An OP chain's blocks, from a made-up state of its parent chain.
contract SettledBlocksTest is AttestedTest {
    address private constant FACTORY = address(0xFAC);
    address private constant GAME = address(0x6A3E);
    address private constant REGISTRY = address(0x4E8);
    uint256 private constant L2 = 10;
    uint256 private constant DELAY = 100;
    uint256 private constant CREATED = TIME - 500;
    uint256 private constant ID = (uint256(1) << 224) | (CREATED << 160) | 0x6A3E;
    uint256 private constant WON = (2 << 128) | ((TIME - DELAY - 1) << 64) | CREATED;

    SettledBlocks.Output private output =
        SettledBlocks.Output({header: _header(3, "state").header, messagePasserRoot: "passer"});
    // forge-lint: disable-next-item(unsafe-typecast)
    bytes32 private outputRoot =
        keccak256(abi.encode(0, bytes32("state"), bytes32("passer"), keccak256(output.header)));

    /// The three slots of each account, and their values.
    mapping(address => uint256[3]) private slots;
    mapping(address => uint256[3]) private values;

    Games private games;
    bytes private extraData = hex"05";

    function test_recordOutput_needsTheRoot_afterItsDelay() public {
        OutputOracleSource source = new OutputOracleSource(L2, address(oracle), SOURCE, DELAY, FACTORY);
        uint256 slot = uint256(keccak256(abi.encode(3))) + 14;
        (slots[FACTORY], values[FACTORY]) = ([slot, slot + 1, 3], [uint256(outputRoot), (9 << 128) | (TIME - DELAY), 8]);
        (HeaderProof memory header, Games.GameProof memory proof) = _state();
        _expect(SettledBlocks.NotSettled.selector, abi.encode(TIME));
        source.recordOutput(header, 7, proof.factory, output);

        values[FACTORY] = [uint256(outputRoot) + 1, TIME - DELAY - 1, 8];
        (header, proof) = _state();
        _expect(SettledBlocks.WrongOutputRoot.selector, abi.encode(outputRoot));
        source.recordOutput(header, 7, proof.factory, output);

        values[FACTORY] = [uint256(outputRoot), TIME - DELAY - 1, 7];
        (header, proof) = _state();
        _expect(OutputOracleSource.NoSuchOutput.selector, abi.encode(7));
        source.recordOutput(header, 7, proof.factory, output);

        ++values[FACTORY][2];
        (header, proof) = _state();
        source.recordOutput(header, 7, proof.factory, output);
        assertEq(source.latestBlockHash(), keccak256(output.header));

        header.signatures = "";
        _expect(IHeaderOracle.TooFewSignatures.selector, abi.encode(0, 2));
        source.recordOutput(header, 7, proof.factory, output);
        header = _attested(5, NUMBER, header.header);
        _expect(IFinalBlocks.OtherChain.selector, abi.encode(5, SOURCE));
        source.recordOutput(header, 7, proof.factory, output);

        _record(SOURCE, 1, "one");
        _record(SOURCE, 1, "other");
        assertTrue(source.frozen(L2));
    }

    function test_recordGame_needsAWonSettledAndRespectedGame() public {
        _arrange(Games.Claim.InGame, 1, 0);
        _refusedWith(FACTORY, 0, ID ^ (3 << 224), abi.encodePacked(Games.NoSuchGame.selector));
        _refusedWith(GAME, 1, 7, abi.encodeWithSelector(SettledBlocks.WrongOutputRoot.selector, outputRoot));
        _refusedWith(GAME, 0, WON ^ (3 << 128), abi.encodeWithSelector(Games.GameNotWon.selector, GAME));
        _refusedWith(GAME, 0, WON + (1 << 64), abi.encodeWithSelector(SettledBlocks.NotSettled.selector, TIME));
        bytes memory disrespected = abi.encodeWithSelector(Games.GameNotRespected.selector, GAME);
        _refusedWith(REGISTRY, 0, 0, disrespected);
        _refusedWith(REGISTRY, 1, 1, disrespected);
        _refusedWith(REGISTRY, 2, (CREATED << 32) | 1, disrespected);
        _refusedWith(REGISTRY, 2, 2, disrespected);
        assertEq(_recordGame(), "");
        assertTrue(games.isFinal(keccak256(output.header)));

        _arrange(Games.Claim.InGame, 0, 0);
        _refusedWith(FACTORY, 0, 0, abi.encodePacked(Games.NoSuchGame.selector));
    }

    function test_recordGame_findsAGameByItsClaim() public {
        _arrange(Games.Claim.OutputRoot, 1, outputRoot);
        // Such a game need not keep its claim in storage.
        values[GAME][1] = 7;
        assertEq(_recordGame(), "");

        // forge-lint: disable-next-line(unsafe-typecast)
        extraData = abi.encodePacked(hex"01", uint64(7), L2 - 1, bytes32("other"), L2, outputRoot);
        _arrange(Games.Claim.SuperRoot, 1, keccak256(extraData));
        assertEq(_recordGame(), "");
        // forge-lint: disable-next-line(unsafe-typecast)
        extraData = abi.encodePacked(hex"01", uint64(7), L2 - 1, outputRoot, L2, bytes32("other"));
        _arrange(Games.Claim.SuperRoot, 1, keccak256(extraData));
        assertEq(_recordGame(), abi.encodeWithSelector(SettledBlocks.WrongOutputRoot.selector, outputRoot));
    }

    function test_devOutputOracle_hasUpstreamsLayout() public {
        DevOutputOracle dev = new DevOutputOracle(OWNER);
        _expect(DevOutputOracle.NotProposer.selector, abi.encode(address(this), OWNER));
        dev.propose(outputRoot, 9);
        vm.prank(OWNER);
        dev.propose(outputRoot, 9);
        uint256 slot = uint256(keccak256(abi.encode(3)));
        assertEq(vm.load(address(dev), bytes32(slot)), outputRoot);
        assertEq(uint256(vm.load(address(dev), bytes32(slot + 1))), (9 << 128) | block.timestamp);
    }

    function _arrange(Games.Claim claim, uint32 gameType, bytes32 rootClaim) private {
        games = new Games(L2, address(oracle), SOURCE, DELAY, FACTORY, REGISTRY, gameType, claim);
        uint256 byClaim = uint256(keccak256(abi.encode(keccak256(abi.encode(gameType, rootClaim, extraData)), 103)));
        slots[FACTORY] = [claim == Games.Claim.InGame ? uint256(keccak256(abi.encode(104))) + 7 : byClaim, 1, 2];
        slots[GAME] = [0, uint256(keccak256(abi.encode(2))) + 3, 1];
        slots[REGISTRY] = [2, uint256(keccak256(abi.encode(GAME, 5))), 6];
        (values[FACTORY], values[GAME]) = ([ID, 1, 1], [WON, uint256(outputRoot), 1]);
        values[REGISTRY] = [uint256(uint160(GAME)), 0, ((CREATED - 1) << 32) | 1];
    }

    function _refusedWith(address account, uint256 index, uint256 value, bytes memory reason) private {
        (value, values[account][index]) = (values[account][index], value);
        assertEq(_recordGame(), reason);
        values[account][index] = value;
    }

    function _recordGame() private returns (bytes memory reason) {
        (HeaderProof memory header, Games.GameProof memory proof) = _state();
        // forge-lint: disable-next-line(unchecked-call)
        (, reason) = address(games).call(abi.encodeCall(games.recordGame, (header, proof, output)));
    }

    function _state() private view returns (HeaderProof memory, Games.GameProof memory proof) {
        address[3] memory accounts = [FACTORY, GAME, REGISTRY];
        StateProof[3] memory proofs = [proof.factory, proof.game, proof.registry];
        (bytes32[] memory keys, bytes[] memory leaves) = (new bytes32[](3), new bytes[](3));
        for (uint256 i; i < 3; ++i) {
            bytes32 storageRoot;
            (storageRoot, proofs[i].slots) = _storage(accounts[i]);
            keys[i] = keccak256(abi.encodePacked(accounts[i]));
            leaves[i] = _list(bytes.concat(hex"0180", RLP.encode(storageRoot), RLP.encode(storageRoot)));
        }
        (bytes32 root, bytes[][] memory paths) = _branch(keys, leaves);
        for (uint256 i; i < 3; ++i) {
            proofs[i].account = paths[i];
        }
        (proof.index, proof.extraData) = (7, extraData);
        return (_header(3, root), proof);
    }

    function _storage(address account) private view returns (bytes32, bytes[][] memory) {
        (bytes32[] memory keys, bytes[] memory leaves) = (new bytes32[](3), new bytes[](3));
        for (uint256 i; i < 3; ++i) {
            (keys[i], leaves[i]) = (keccak256(abi.encode(slots[account][i])), RLP.encode(values[account][i]));
        }
        return _branch(keys, leaves);
    }

    /// A trie of branches and leaves alone, with the path to each key.
    function _branch(bytes32[] memory keys, bytes[] memory leaves)
        private
        pure
        returns (bytes32, bytes[][] memory paths)
    {
        paths = new bytes[][](keys.length);
        for (uint256 i; i < keys.length; ++i) {
            bytes[] memory path = new bytes[](8);
            uint256 depth;
            for (bool isLeaf; !isLeaf; ++depth) {
                (path[depth], isLeaf) = _node(keys, leaves, keys[i], depth);
            }
            paths[i] = new bytes[](depth);
            for (uint256 j; j < depth; ++j) {
                paths[i][j] = path[j];
            }
        }
        return (keccak256(paths[0][0]), paths);
    }

    /// The node at the first `depth` nibbles of `at`; empty if no key starts so.
    function _node(bytes32[] memory keys, bytes[] memory leaves, bytes32 at, uint256 depth)
        private
        pure
        returns (bytes memory node, bool isLeaf)
    {
        uint256 last = type(uint256).max;
        for (uint256 i; i < keys.length; ++i) {
            if ((keys[i] ^ at) >> (256 - 4 * depth) != 0) continue;
            isLeaf = last == type(uint256).max || (isLeaf && keys[i] == keys[last]);
            last = i;
        }
        if (last == type(uint256).max) return ("", false);
        if (isLeaf) {
            node = LibBytes.slice(abi.encodePacked(hex"20", keys[last]), (depth + 1) / 2);
            node[0] = depth % 2 == 0 ? bytes1(0x20) : bytes1(0x30) | (node[0] & 0x0f);
            return (_list(bytes.concat(RLP.encode(node), RLP.encode(leaves[last]))), true);
        }
        for (uint256 nibble; nibble < 16; ++nibble) {
            at = (at >> (256 - 4 * depth) << (256 - 4 * depth)) | bytes32(nibble << (252 - 4 * depth));
            (bytes memory child,) = _node(keys, leaves, at, depth + 1);
            node = bytes.concat(node, child.length == 0 ? bytes(hex"80") : RLP.encode(keccak256(child)));
        }
        node = _list(bytes.concat(node, hex"80"));
    }
}

/// A block of Base Sepolia from a game on Sepolia, and a block of a chain above it from that chain's output oracle.
contract SettledBlocksVectorTest is AttestedTest, VectorTest {
    function test_realProofs_leadFromSepoliaToAnL3() public {
        string memory json = _read("light-client/op-base-sepolia/dispute-game.json");
        address factory = vm.parseJsonAddress(json, ".factory.address");
        Games games = new Games(84_532, address(oracle), 11_155_111, 1, factory, address(0), 0, Games.Claim.InGame);
        Games.GameProof memory proof;
        (proof.index, proof.factory, proof.game) = (232, _proof(json, ".factory", 1), _proof(json, ".game", 2));
        HeaderProof memory header = _attested(11_155_111, 6_457_204, vm.parseJsonBytes(json, ".l1Header.rlp"));
        games.recordGame(header, proof, _output(json, ".l2Header.rlp"));
        assertEq(games.latestBlockHash(), vm.parseJsonBytes32(json, ".l2Header.hash"));

        (header.chainId, header.header) = (84_532, vm.parseJsonBytes(json, ".l2Header.rlp"));
        _checkSlot(json, header, new BlockHashProver(address(games)));

        json = _read("light-client/op-base-sepolia/output-oracle.json");
        OutputOracleSource outputs =
            new OutputOracleSource(471_923, address(games), 84_532, 0, vm.parseJsonAddress(json, ".oracle.address"));
        outputs.recordOutput(header, 2915, _proof(json, ".oracle", 1), _output(json, ".childHeader.rlp"));
        assertEq(outputs.latestBlockHash(), vm.parseJsonBytes32(json, ".childHeader.hash"));
    }

    function _checkSlot(string memory json, HeaderProof memory header, BlockHashProver prover) private view {
        StateProof memory proof = _proof(json, ".l2Account", 1);
        address account = vm.parseJsonAddress(json, ".l2Account.address");
        bytes32 slot = vm.parseJsonBytes32(json, ".l2Account.storageProof[0].key");
        (,,,, bytes32 value) = prover.validateStorage(abi.encode(header, account, proof.account, slot, proof.slots[0]));
        assertEq(value, vm.parseJsonBytes32(json, ".l2Account.storageProof[0].value"));
    }

    function _output(string memory json, string memory header)
        private
        pure
        returns (SettledBlocks.Output memory output)
    {
        output.header = vm.parseJsonBytes(json, header);
        output.messagePasserRoot = vm.parseJsonBytes32(json, ".messagePasserStorageRoot");
    }

    function _proof(string memory json, string memory path, uint256 count)
        private
        pure
        returns (StateProof memory proof)
    {
        proof.account = vm.parseJsonBytesArray(json, string.concat(path, ".accountProof"));
        proof.slots = new bytes[][](count);
        for (uint256 i; i < count; ++i) {
            proof.slots[i] =
                vm.parseJsonBytesArray(json, string.concat(path, ".storageProof[", vm.toString(i), "].proof"));
        }
    }
}
