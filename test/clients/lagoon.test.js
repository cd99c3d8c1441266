// Unmodified viem/op-stack against super-root games.
import assert from "node:assert/strict";
import { it } from "node:test";
import { setTimeout } from "node:timers/promises";
import { supersimL1, supersimL2A } from "@eth-optimism/viem/chains";
import { createWalletClient, http, parseEther, publicActions } from "viem";
import { mnemonicToAccount } from "viem/accounts";
import { publicActionsL1, publicActionsL2, walletActionsL1, walletActionsL2 } from "viem/op-stack";
import { startDevnet } from "./devnet.js";

const FRIEND = "0x7777777777777777777777777777777777777777";
const account = mnemonicToAccount(`${"test ".repeat(11)}junk`);
const portal = { portalAddress: supersimL2A.contracts.optimismPortal[900].address };

it("viem proves and finalizes a withdrawal on Lagoon with timed blocks", { timeout: 180_000 }, async (test) => {
  const delays = ["--withdrawal.delay", "1", "--withdrawal.finality-delay", "4"];
  const devnet = await startDevnet("--interop.version", "lagoon", "--block-time", "1", ...delays);
  test.after(() => devnet.stop());
  const connect = (chain, url) =>
    createWalletClient({ account, chain, transport: http(url), pollingInterval: 20, cacheTime: 0 }).extend(
      publicActions,
    );
  const l1 = connect(supersimL1, devnet.l1.rpc).extend(publicActionsL1()).extend(walletActionsL1());
  const l2 = connect(supersimL2A, devnet.l2[0].rpc).extend(publicActionsL2()).extend(walletActionsL2());
  const mined = async (client, hash) => {
    const receipt = await client.waitForTransactionReceipt({ hash: await hash });
    assert.equal(receipt.status, "success");
    return receipt;
  };

  const request = await l1.buildInitiateWithdrawal({ to: FRIEND, value: parseEther("0.5") });
  const receipt = await mined(l2, l2.initiateWithdrawal({ ...request, account }));
  const { game, withdrawal } = await l1.waitToProve({ receipt, ...portal });
  assert.equal(game.usesSuperRoots, true);
  await mined(l1, l1.proveWithdrawal({ ...(await l2.buildProveWithdrawal({ game, withdrawal })), ...portal }));

  const status = () => l1.getWithdrawalStatus({ receipt, ...portal });
  while ((await status()) === "waiting-to-finalize") await setTimeout(50);
  assert.equal(await status(), "ready-to-finalize");
  await mined(l1, l1.finalizeWithdrawal({ withdrawal, ...portal }));
  assert.equal(await status(), "finalized");
  assert.equal(await l1.getBalance({ address: FRIEND }), parseEther("0.5"));
});
