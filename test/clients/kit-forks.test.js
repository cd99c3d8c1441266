// A project that pins solc 0.8.25 installs the tarball of `npm pack`, and runs the kit on forks of two anvils.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { copyFile, readdir, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { concat, createTestClient, http, pad, publicActions, toHex } from "viem";
import { artifact } from "./devnet.js";
import { newProject, ROOT, shell } from "./project.js";

const INBOX = "0x4200000000000000000000000000000000000022";
const MESSENGER = "0x4200000000000000000000000000000000000023";
const L1_BLOCK = "0x4200000000000000000000000000000000000015";
const OLD = "0x00000000000000000000000000000000000001d0";
// Returns slot 0, after storing the calldata there if it has any.
const OLD_CODE = "0x36156009575f355f555b5f545f5260205ff3";

// The warning about `tstore`, which Solady's reentrancy guard draws in a lockbox, and which forge hides by default.
const TRANSIENT_STORAGE = "2394";

const REMAPPINGS = [
  "crosstie/=node_modules/crosstie/contracts/",
  "forge-std/=node_modules/forge-std/lib/forge-std/",
  "solady/=node_modules/solady/src/",
];

/** Starts an anvil on a free port. `OLD` holds the chain id at block 2, and ten times that in the end. */
async function startChain(t, chainId) {
  const arch = process.arch === "x64" ? "amd64" : process.arch;
  const anvil = join(ROOT, `node_modules/@foundry-rs/anvil-${process.platform}-${arch}/bin/anvil`);
  const child = spawn(anvil, ["--port", "0", "--chain-id", `${chainId}`], { stdio: ["ignore", "pipe", "inherit"] });
  const closed = once(child, "close");
  t.after(() => {
    child.kill();
    return closed;
  });
  const url = await new Promise((resolve, reject) => {
    createInterface({ input: child.stdout }).on("line", (line) => {
      if (line.startsWith("Listening on ")) resolve(`http://${line.slice("Listening on ".length)}`);
    });
    closed.then(() => reject(new Error("anvil ended")), reject);
  });

  const client = createTestClient({ mode: "anvil", transport: http(url) }).extend(publicActions);
  await client.mine({ blocks: 1 });
  await client.setCode({ address: OLD, bytecode: OLD_CODE });
  for (const value of [chainId, 10 * chainId]) {
    await client.setStorageAt({ address: OLD, index: 0, value: pad(toHex(value)) });
    await client.mine({ blocks: 1 });
    await client.mine({ blocks: 1 });
  }
  return { url, client };
}

/** Gives a chain interop of its own, with five messages sent. */
async function installInterop(client) {
  for (const [address, name, args] of [
    [L1_BLOCK, "L1Block", "0x"],
    [INBOX, "CrossL2Inbox", "0x"],
    [MESSENGER, "L2ToL2CrossDomainMessenger", pad(INBOX)],
  ]) {
    const { data } = await client.call({ data: concat([artifact(name).bytecode, args]) });
    await client.setCode({ address, bytecode: data });
  }
  await client.setStorageAt({ address: MESSENGER, index: 1, value: pad("0x05") });
  await client.mine({ blocks: 1 });
}

test("a project that pins solc 0.8.25", { timeout: 600_000 }, async (t) => {
  const [project, bare, withInterop] = await Promise.all([newProject(t), startChain(t, 901), startChain(t, 902)]);
  await installInterop(withInterop.client);
  await shell(
    project,
    `npm init -y
    npm install --save-dev ./crosstie-*.tgz solc@0.8.25 forge-std@npm:@layerzerolabs/toolbox-foundry@0.1.13`,
  );

  await t.test("passes the kit's tests on two forks, with no warning", async () => {
    await copyFile(new URL("fixtures/Forks.t.sol.txt", import.meta.url), join(project, "test/Forks.t.sol"));
    await writeFile(
      join(project, "foundry.toml"),
      `[profile.default]
      libs = ["node_modules"]
      solc = "node_modules/crosstie/script/solc.cjs"
      evm_version = "cancun"
      no_storage_caching = true
      remappings = ${JSON.stringify(REMAPPINGS)}
      [rpc_endpoints]
      bare = "${bare.url}"
      interop = "${withInterop.url}"`,
    );
    const output = await shell(project, "forge test");
    assert.match(output, /with Solc 0\.8\.25/);
    assert.match(output, /[1-9]\d* tests passed, 0 failed, 0 skipped/);
    assert.doesNotMatch(output, /warning/i);
  });

  // Only the test's own calls are isolated, so no `vm.expectRevert` can wrap this refusal.
  await t.test("is refused a fork under isolation", async () => {
    assert.match(await shell(project, "forge test --isolate || true"), /forks do not work with isolation/);
  });

  await t.test("can import every mixin, interface and token, with no warning", async () => {
    const contracts = join(project, "node_modules/crosstie/contracts");
    const files = await readdir(contracts, { recursive: true });
    const promised = files.filter((file) => /(^testing|^token|^examples|interfaces)\/.*\.sol$/.test(file));
    const content = `// SPDX-License-Identifier: MIT
      pragma solidity 0.8.25;
      ${promised.map((file, i) => `import "crosstie/${file}" as File${i};`).join("\n")}`;
    const input = {
      language: "Solidity",
      sources: { "All.sol": { content } },
      settings: { evmVersion: "cancun", remappings: REMAPPINGS },
    };
    const solc = createRequire(join(project, "package.json"))("solc");
    const read = (path) => ({ contents: readFileSync(join(project, path), "utf8") });
    const { errors = [] } = JSON.parse(solc.compile(JSON.stringify(input), { import: read }));
    assert.deepEqual(
      errors.filter((error) => error.errorCode !== TRANSIENT_STORAGE).map((error) => error.formattedMessage),
      [],
    );
  });
});
