// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// The cheatcodes that the rules use. forge-std would take longer to compile than all of them.
interface Cheats {
    function assume(bool condition) external pure;
    function chainId(uint256 id) external;
    function deal(address account, uint256 balance) external;
    function envOr(string calldata name, bool fallback_) external pure returns (bool);
    function etch(address account, bytes calldata code) external;
    function load(address account, bytes32 slot) external view returns (bytes32);
    function prank(address caller) external;
    function store(address account, bytes32 slot, bytes32 value) external;
    function warp(uint256 timestamp) external;
}

/// halmos's own cheatcodes, which make values that stand for every value.
interface Symbols {
    function createBool(string calldata name) external pure returns (bool);
    function createBytes(uint256 length, string calldata name) external pure returns (bytes memory);
    function createCalldata(address target) external view returns (bytes memory);
    function enableSymbolicStorage(address account) external;
}

Cheats constant VM = Cheats(address(uint160(uint256(keccak256("hevm cheat code")))));
Symbols constant SVM = Symbols(address(uint160(uint256(keccak256("svm cheat code")))));

/// The base of the rules that `cargo xtask symbolic` proves. A rule is a `check_` function whose `assert`s hold for all
/// arguments. halmos drops a path that reverts otherwise, so a plain call means "suppose that this succeeds".
abstract contract Rules {
    /// In a second run the end of every rule fails. halmos must then find inputs that reach it, or the rule is vacuous.
    modifier rule() {
        _;
        assert(!VM.envOr("CROSSTIE_FAIL_AT_END", false));
    }

    /// Every number below `count`, each on a path of its own, for where halmos needs a concrete value.
    function _each(uint256 count) internal pure returns (uint256 chosen) {
        while (chosen + 1 < count && SVM.createBool("next")) ++chosen;
    }

    function _succeeds(address target, bytes memory data) internal returns (bool success) {
        (success,) = target.call(data);
    }

    function _same(bytes memory a, bytes memory b) internal pure returns (bool) {
        return a.length == b.length && keccak256(a) == keccak256(b);
    }
}
