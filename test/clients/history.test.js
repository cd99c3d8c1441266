// Unmodified viem/op-stack proves a withdrawal whose block has lost its state.
import assert from "node:assert/strict";
import { it } from "node:test";
import { supersimL1, supersimL2A } from "@eth-optimism/viem/chains";
import { createWalletClient, http, publicActions } from "viem";
import { mnemonicToAccount } from "viem/accounts";
import { publicActionsL1, publicActionsL2, walletActionsL1, walletActionsL2 } from "viem/op-stack";
import { startDevnet } from "./devnet.js";

const account = mnemonicToAccount(`${"test ".repeat(11)}junk`);
const portal = { portalAddress: supersimL2A.contracts.optimismPortal[900].address };

for (const [version, ...flags] of [["classic"], ["lagoon", "--block-time", "1"]]) {
  it(`viem proves a withdrawal older than --history on ${version}`, { timeout: 180_000 }, async (test) => {
    const devnet = await startDevnet("--interop.version", version, "--history", "8", ...flags);
    test.after(() => devnet.stop());
    const connect = (chain, url) =>
      createWalletClient({ account, chain, transport: http(url), pollingInterval: 20, cacheTime: 0 }).extend(
        publicActions,
      );
    const l1 = connect(supersimL1, devnet.l1.rpc).extend(publicActionsL1()).extend(walletActionsL1());
    const l2 = connect(supersimL2A, devnet.l2[0].rpc).extend(publicActionsL2()).extend(walletActionsL2());

    const request = await l1.buildInitiateWithdrawal({ to: account.address, value: 5n });
    const receipt = await l2.waitForTransactionReceipt({ hash: await l2.initiateWithdrawal({ ...request, account }) });
    const { game, withdrawal } = await l1.waitToProve({ receipt, ...portal });
    await l2.request({ method: "anvil_mine", params: [100] });

    const hash = await l1.proveWithdrawal({ ...(await l2.buildProveWithdrawal({ game, withdrawal })), ...portal });
    assert.equal((await l1.waitForTransactionReceipt({ hash })).status, "success");
  });
}
