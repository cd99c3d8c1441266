// Unmodified lxly.js against the devnet's Agglayer.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { it } from "node:test";
import { setTimeout } from "node:timers/promises";
import { startDevnet } from "./devnet.js";

const require = createRequire(import.meta.url);
const { LxLyClient, setProofApi, use } = require("@maticnetwork/lxlyjs");
const { Web3ClientPlugin } = require("@maticnetwork/maticjs-ethers");
const { Wallet, providers } = createRequire(require.resolve("@maticnetwork/maticjs-ethers"))("ethers");

const ETHER = "0x0000000000000000000000000000000000000000";
const FRIEND = "0x7777777777777777777777777777777777777777";
const RECEIVER = "0x5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e5e";

it("lxly.js bridges and claims ether, a token both ways and a message", { timeout: 120_000 }, async (test) => {
  const devnet = await startDevnet("--with", "agglayer");
  test.after(() => devnet.stop());
  const { AgglayerBridge: bridgeAddress, AggERC20: token } = devnet.contracts[900];
  const wallets = [devnet.l1, devnet.l2[0]].map(({ rpc }) => {
    const provider = new providers.JsonRpcProvider(rpc);
    provider.pollingInterval = 20;
    return Wallet.fromMnemonic(`${"test ".repeat(11)}junk`).connect(provider);
  });
  const from = wallets[0].address;
  const network = (provider) => ({
    provider,
    configuration: { bridgeAddress, isEIP1559Supported: true },
    defaultConfig: { from },
  });

  use(Web3ClientPlugin);
  // Without this, the client asks Polygon's public server.
  setProofApi(devnet.agglayer);
  const client = new LxLyClient();
  await client.init({ network: "testnet", providers: { 0: network(wallets[0]), 1: network(wallets[1]) } });

  const mined = async (result) => (await (await result).getReceipt()).transactionHash;
  const cross = async (sending, source, destination, claim) => {
    const hash = await mined(sending);
    while (!(await client.isBridgeClaimable(hash, source))) await setTimeout(20, undefined, { signal: test.signal });
    assert.equal(await client.isBridged(hash, source, destination), false);
    await mined(client.erc20(ETHER, destination)[claim](hash, source, {}));
    assert.equal(await client.isBridged(hash, source, destination), true);
  };

  await cross(client.erc20(ETHER, 0).bridgeAsset("1000", FRIEND, 1), 0, 1, "claimAsset");
  assert.equal((await wallets[1].provider.getBalance(FRIEND)).toString(), "1000");

  await mined(client.erc20(token, 0).approve("70"));
  await cross(client.erc20(token, 0).bridgeAsset("70", from, 1), 0, 1, "claimAsset");
  const wrapped = client.erc20(await client.bridges[1].getMappedTokenInfo(0, token), 1);
  await cross(wrapped.bridgeAsset("30", FRIEND, 0), 1, 0, "claimAsset");
  assert.equal(await wrapped.getBalance(from), "40");
  assert.equal(await client.erc20(token, 0).getBalance(FRIEND), "30");

  // The receiver stores the message's sender.
  await wallets[1].provider.send("anvil_setCode", [RECEIVER, "0x6004355f5500"]);
  await cross(client.bridges[0].bridgeMessage(1, RECEIVER, true, "0x1234", {}), 0, 1, "claimCustomERC20");
  assert.equal(BigInt(await wallets[1].provider.getStorageAt(RECEIVER, 0)), BigInt(from));
});
