// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC1967Utils} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Utils.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
import {Test} from "forge-std/Test.sol";

import {Create3Factory} from "../../contracts/deploy/Create3Factory.sol";
import {UpgradeableProxy} from "../../contracts/deploy/UpgradeableProxy.sol";

contract Counter is UUPSUpgradeable {
    uint256 public immutable STEP;
    uint256 public count;

    error Refused(uint256 count);

    constructor(uint256 step) payable {
        STEP = step;
    }

    receive() external payable {}

    function add() external payable returns (uint256) {
        return count += STEP;
    }

    function refuse() external view {
        revert Refused(count);
    }

    function _authorizeUpgrade(address) internal override {}
}

contract Create3FactoryTest is Test {
    Create3Factory internal factory = new Create3Factory();

    function _code(uint256 step) private pure returns (bytes memory) {
        return abi.encodePacked(type(Counter).creationCode, step);
    }

    function testFuzz_TheAddressIgnoresTheCodeAndGetsTheValue(bytes32 salt, uint256 step, uint64 value) public {
        address deployed = factory.deploy{value: value}(salt, _code(step));
        assertEq(deployed, factory.addressOf(address(this), salt));
        assertEq(Counter(payable(deployed)).STEP(), step);
        assertEq(deployed.balance, value);
    }

    function testFuzz_AStrangerCannotTakeTheAddress(bytes32 salt) public {
        vm.prank(makeAddr("stranger"));
        address theirs = factory.deploy(salt, _code(1));
        assertNotEq(theirs, factory.addressOf(address(this), salt));
        assertEq(factory.deploy(salt, _code(2)), factory.addressOf(address(this), salt));
    }

    function test_AFailedDeploymentKeepsItsSaltAndASuccessfulOneSpendsIt() public {
        vm.expectRevert(bytes4(keccak256("DeploymentFailed()")));
        factory.deploy(0, hex"5f5ffd");
        factory.deploy(0, _code(1));
        vm.expectRevert(bytes4(keccak256("DeploymentFailed()")));
        factory.deploy{gas: 5_000_000}(0, _code(1));
    }
}

contract UpgradeableProxyTest is Test {
    address internal first = address(new Counter(1));

    function test_ItIsInitialisedPassesCallsOnAndIsUpgradedByItsImplementation() public {
        Counter proxy =
            Counter(payable(address(new UpgradeableProxy{value: 1}(first, abi.encodeCall(Counter.add, ())))));
        assertEq(proxy.add(), 2);
        vm.expectRevert(abi.encodeWithSelector(Counter.Refused.selector, 2));
        proxy.refuse();
        (bool paid,) = address(proxy).call{value: 2}("");
        assertTrue(paid);
        assertEq(address(proxy).balance, 3);

        address second = address(new Counter(10));
        proxy.upgradeToAndCall(second, "");
        assertEq(vm.load(address(proxy), ERC1967Utils.IMPLEMENTATION_SLOT), bytes32(uint256(uint160(second))));
        assertEq(proxy.add(), 12);
    }

    function test_RevertWhen_TheImplementationHasNoCode() public {
        vm.expectRevert(abi.encodeWithSelector(UpgradeableProxy.NoImplementation.selector, address(0xbad)));
        new UpgradeableProxy(address(0xbad), hex"01");
    }

    function test_RevertWhen_TheInitialiserReverts() public {
        vm.expectRevert(abi.encodeWithSelector(Counter.Refused.selector, 0));
        new UpgradeableProxy(first, abi.encodeCall(Counter.refuse, ()));
    }

    function test_RevertWhen_NothingTakesTheValue() public {
        vm.expectRevert(UpgradeableProxy.UnexpectedValue.selector);
        new UpgradeableProxy{value: 1}(first, "");
    }
}
