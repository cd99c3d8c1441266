// The helper's snapshots and failures, loaded as Hardhat's tests load it.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { it } from "node:test";
import { createWalletClient, http, parseAbi, publicActions } from "viem";
import { mnemonicToAccount } from "viem/accounts";
import { walletActionsL1 } from "viem/op-stack";

const { addresses, startDevnet } = createRequire(import.meta.url)("crosstie");
const FRIEND = "0x7777777777777777777777777777777777777777";
const abi = parseAbi(["function sendETH(address, uint256) payable", "function sendMessage(uint256, address, bytes)"]);

it("restores all chains again and again, and says why a message does not arrive", async (test) => {
  const devnet = await startDevnet({ args: ["--l2.chain-ids", "10,130"] });
  test.after(() => devnet.stop());
  const account = mnemonicToAccount(devnet.mnemonic);
  const [l1, a, b] = [devnet.l1, ...devnet.l2].map((chain) =>
    createWalletClient({ account, chain, transport: http() }).extend(publicActions),
  );
  const snapshot = await devnet.snapshot();
  // Many rounds, since a restore races the derivation of deposits.
  for (const value of Array(5).fill([5n, 5n, 7n]).flat()) {
    const sent = { abi, address: addresses.superchainETHBridge, functionName: "sendETH", args: [FRIEND, 130n], value };
    assert.equal((await devnet.waitForDelivery(await a.writeContract(sent)))[0].stage, "relayed");
    const request = { to: FRIEND, mint: 1n, value: 1n, gas: 100_000n };
    await devnet.waitForDelivery(
      await l1.extend(walletActionsL1()).depositTransaction({ request, targetChain: b.chain }),
    );
    assert.equal(await b.getBalance({ address: FRIEND }), value + 1n);
    await snapshot.restore();
    assert.equal(await b.getBalance({ address: FRIEND }), 0n);
  }

  const sent = {
    abi,
    address: addresses.l2ToL2CrossDomainMessenger,
    functionName: "sendMessage",
    args: [130n, addresses.mockToken, "0x12"],
  };
  await assert.rejects(devnet.waitForDelivery(await a.writeContract(sent), { timeout: 1 }), /failing/);
});

it("a devnet that cannot start says why", async () => {
  await assert.rejects(startDevnet({ args: ["--l2.count", "17"] }), /not in 1..=16/);
});
