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
    function refunded(bytes32 messageHash) returns (bool);
    function relayERC20(address token, address from, address to, uint256 amount);
    function relayETH(address from, address to, uint256 amount);

    function name() returns (string);
    function symbol() returns (string);
    function decimals() returns (uint8);
    function totalSupply() returns (uint256);
    function balanceOf(address owner) returns (uint256);
    function crosschainMint(address to, uint256 amount);
    function mint(address to, uint256 amount);
    function mintTo(address to, uint256 amount);
}

/// The proven lane's contracts.
pub mod lane {
    alloy_sol_types::sol! {
        function inbox() returns (address);
        function prover() returns (address);
        function oracle() returns (address);

        function owner() returns (address);
        function transferOwnership(address newOwner);
        function renounceOwnership();
        function attesters() returns (address[]);
        function isAttester(address account) returns (bool);
        function threshold() returns (uint256);
        function setAttesters(address[] attesters, uint256 threshold);
        function frozen(uint256 chainId) returns (bool);
        function freeze(uint256 chainId);

        function admit(uint256 chainId, uint64 firstBlock);
        function admissionOf(uint256 chainId) returns (bool isSource, bool isDestination, uint64 firstBlock);
        function blockHashesOf(uint256 chainId) returns (address);
        function setBlockHashes(uint256 chainId, address source);
        function sourceChainId() returns (uint256);
        function finalityDelay() returns (uint256);
        function everBelieved() returns (uint256[]);
        function everAdmitted() returns (uint256[]);
        function sendsTo(uint256 chainId) returns (bool);

        function delay() returns (uint256);
        function setDelay(uint256 delay);
        function schedule(bytes call);
        function isScheduled(bytes32 callHash) returns (bool);
        function readyAt(bytes32 callHash) returns (uint256);

        function destinationOf(bytes32 messageHash) returns (uint256);
        function relayCompressed(bytes arguments);
        function capOf(address token, uint256 source) returns (uint128 limit, uint32 period);
        error CapExceeded(uint256 available, uint256 limit, uint256 periodEnd);
    }
}
