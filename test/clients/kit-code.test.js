// The kit's generated code is the bundle's, which `cargo xtask build --check` ties to the sources.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { appendFile, cp, mkdtemp, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { ROOT } from "./project.js";

const SCRIPT = "script/kit-code.mjs";
const BUNDLE = "crates/artifacts/bundle/contracts.json";
const CODE = "contracts/testing/internal/code";

const run = (root, ...flags) => spawnSync(process.execPath, [join(root, SCRIPT), ...flags], { encoding: "utf8" });

test("the kit's code is up to date", () => {
  const { status, stderr } = run(ROOT, "--check");
  assert.equal(status, 0, stderr);
});

test("the generator reports stale files and mends them, and refuses bad input", async (t) => {
  const copy = await mkdtemp(join(tmpdir(), "crosstie-kit-code-"));
  t.after(() => rm(copy, { recursive: true, force: true }));
  for (const path of [SCRIPT, BUNDLE, "contracts"]) await cp(join(ROOT, path), join(copy, path), { recursive: true });
  await symlink(join(ROOT, "node_modules"), join(copy, "node_modules"));
  await appendFile(join(copy, CODE, "LaneCode.sol"), "\n");
  await rm(join(copy, CODE, "WispCode.sol"));
  await writeFile(join(copy, CODE, "Stray.sol"), "");

  const stale = run(copy, "--check");
  assert.equal(stale.status, 1);
  assert.match(stale.stderr, /LaneCode\.sol, WispCode\.sol, Stray\.sol/);
  assert.equal(run(copy).status, 0);
  assert.equal(run(copy, "--check").status, 0);

  await appendFile(join(copy, CODE, "../Queue.sol"), "not Solidity");
  assert.match(run(copy, "--check").stderr, /out of date in HubCode\.sol;/);
  assert.match(run(copy).stderr, /the hub does not compile/);

  assert.match(run(copy, "--chek").stderr, /^usage/);
  await writeFile(join(copy, BUNDLE), '{"contracts": []}');
  assert.match(run(copy).stderr, /the bundle has no CrossL2Inbox/);
});

test("the compiler's launcher takes an input several times as large as the checkout's", () => {
  const sources = { "Large.sol": { content: `contract Large {} // é${"x".repeat(12_000_000)}` } };
  const input = JSON.stringify({
    language: "Solidity",
    sources,
    settings: { outputSelection: { "*": { "*": ["abi"] } } },
  });
  const { stdout, stderr } = spawnSync(process.execPath, [join(ROOT, "script/solc.cjs")], { input, encoding: "utf8" });
  assert.equal(stderr, "");
  assert.deepEqual(JSON.parse(stdout).contracts, { "Large.sol": { Large: { abi: [] } } });
});
