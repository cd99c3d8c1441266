// SPDX-License-Identifier: MIT
pragma solidity ^0.8.25;

import {HUB, VM, keepAcrossForks, refuse} from "./internal/Forge.sol";
import {LAGOON_GENESIS} from "./internal/ILagoonGenesis.sol";
import {LagoonGenesis} from "./internal/LagoonGenesis.sol";

/// @notice Makes every chain of this test run Lagoon instead of the classic interop. Call it before adding a chain.
/// See docs/testing.md.
/// @dev It has a file of its own so that only those who import it carry Lagoon's code.
function useLagoon() {
    if (HUB.code.length != 0) refuse("call useLagoon before the first addChain or addL1");
    VM.etch(LAGOON_GENESIS, type(LagoonGenesis).runtimeCode);
    keepAcrossForks(LAGOON_GENESIS);
}
