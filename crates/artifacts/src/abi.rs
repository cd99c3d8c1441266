//! Bindings for the calls that the harness makes. Those of the inbox and the messenger are part of
//! the protocol crate.
#![allow(missing_docs, reason = "the Solidity interfaces document these")]

alloy_sol_types::sol! {
    function setConfig(uint8 configType, bytes value);
    function dependencySet() returns (uint256[]);
    function version() returns (string);
    function expiryPeriod() returns (uint256);

    function introduce(uint256 destination) returns (bytes32);
    function relayIntroduction();
    function introduced(uint256 chainId) returns (bool);
    function crosstieBridge() returns (address);

    function sendERC20(address token, address to, uint256 amount, uint256 chainId) returns (bytes32);
    function sendETH(address to, uint256 chainId) returns (bytes32);

    function refundERC20(uint256 destination, uint256 nonce, address token, address from, address to, uint256 amount);
    function refundETH(uint256 destination, uint256 nonce, address to, uint256 amount);

    function name() returns (string);
    function symbol() returns (string);
    function decimals() returns (uint8);
    function totalSupply() returns (uint256);
    function balanceOf(address owner) returns (uint256);
    function crosschainMint(address to, uint256 amount);
    function mint(address to, uint256 amount);
    function mintTo(address to, uint256 amount);
}
