// What a supersim user's launcher and ethers v6 do.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { Contract, JsonRpcProvider, Wallet } from "ethers";

const child = spawn("node_modules/.bin/supersim", process.argv.slice(2));
process.on("exit", () => child.kill());
child.stderr.on("data", (text) => assert.fail(`it wrote to stderr: ${text}`));
let banner = "";
for await (const line of createInterface({ input: child.stdout })) {
  banner += `${line}\n`;
  if (line.includes("supersim is ready")) break;
}

const provider = new JsonRpcProvider(banner.match(/OPChainA +901 +(\S+)/)[1], undefined, { pollingInterval: 200 });
const wallet = Wallet.fromPhrase(`${"test ".repeat(11)}junk`, provider);
const weth = new Contract(
  "0x4200000000000000000000000000000000000006",
  ["function balanceOf(address) view returns (uint256)"],
  provider,
);
await (await wallet.sendTransaction({ to: weth.target, value: 1n })).wait();
const receipt = await (await wallet.sendTransaction({ to: weth.target, value: 2n })).wait(2);
assert.ok((await provider.getBlockNumber()) > receipt.blockNumber);
assert.equal(await weth.balanceOf(wallet.address), 3n);
console.log("confirmed twice");
process.exit();
