// The npm packages of `dist`, installed outside the checkout, with no Rust and no anvil of the user's.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cp, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { after, before, it } from "node:test";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { binary, cleanEnv } from "./devnet.js";
import { followTutorial } from "./tutorial.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const FREE_PORTS = ["--admin.port=0", "--l1.port=0", "--l2.starting.port=0"];
const env = Object.fromEntries(
  Object.entries(cleanEnv()).filter(([name]) => !/^(CARGO|CROSSTIE_|FOUNDRY_|NODE_TEST)/.test(name)),
);
const SLOW = { timeout: 600_000 };
let project;

async function run(file, args, options) {
  try {
    return (await promisify(execFile)(file, args, { cwd: project, env, ...options })).stdout;
  } catch (error) {
    error.message += error.stdout;
    throw error;
  }
}

before(async () => {
  project = await mkdtemp(join(tmpdir(), "crosstie-packages-"));
  const packed = await run(binary(), ["dist", "--debug", "--json", "--out-dir", join(project, "dist")], {
    cwd: ROOT,
    env: process.env,
  });
  await writeFile(join(project, "package.json"), '{"type": "module"}');
  const viem = `viem@${JSON.parse(await readFile(join(ROOT, "package.json"))).devDependencies.viem}`;
  const quiet = ["--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund"];
  await run("npm", ["install", ...quiet, ...JSON.parse(packed).npmPackages, "ethers@6.15.0", viem]);
  await cp(new URL("app", import.meta.url), project, { recursive: true });
}, SLOW);

after(() => rm(project, { recursive: true, force: true }));

it("the launcher passes on exit codes and signals", SLOW, async () => {
  await assert.rejects(run("npx", ["crosstie", "--interop.autorelay"]), {
    code: 2,
    stderr: /run `crosstie devnet --interop.autorelay`/,
  });
  await assert.rejects(run("npx", ["crosstie", "devnet", "--l2.chain-ids", "900"]), { code: 1, stderr: /same id/ });

  const child = spawn(join(project, "node_modules/.bin/crosstie"), ["devnet", "--json", ...FREE_PORTS], {
    cwd: project,
    env,
  });
  const [line] = await once(createInterface({ input: child.stdout }), "line");
  child.kill("SIGTERM");
  assert.deepEqual(await once(child, "close"), [0, null]);
  await assert.rejects(fetch(`${JSON.parse(line).admin}/ready`));
});

it("`supersim` starts with nothing on stderr, and ethers waits for two confirmations", SLOW, async () => {
  assert.match(await run("node", ["ethers.js", ...FREE_PORTS]), /confirmed twice/);
});

it("the manual's JavaScript test passes, and has the types that viem takes", SLOW, async () => {
  const manual = await readFile(join(ROOT, "docs/install.md"), "utf8");
  await writeFile(join(project, "manual.test.js"), manual.match(/^```js\r?\n(.*?)^```/ms)[1]);
  assert.match(await run("node", ["--test", "--test-reporter=tap", "manual.test.js", "helper.js"]), /# pass 3/);
  const types = [
    "--typeRoots",
    join(ROOT, "node_modules/@types"),
    "--types",
    "node",
    "--module",
    "nodenext",
    "--skipLibCheck",
  ];
  await run(join(ROOT, "node_modules/.bin/tsc"), [
    "--noEmit",
    "--strict",
    "--allowJs",
    "--checkJs",
    ...types,
    "manual.test.js",
  ]);
});

it("the tutorial works as it stands", SLOW, async (test) => {
  const cwd = await mkdtemp(join(tmpdir(), "crosstie-tutorial-"));
  const own = {
    CHECKOUT: project,
    // The checkout lends its forge and cast.
    PATH: join(ROOT, "node_modules/.bin") + delimiter + env.PATH,
    npm_config_prefer_offline: "true",
    npm_config_audit: "false",
    npm_config_ignore_scripts: "true",
  };
  try {
    await followTutorial(test, ROOT, { cwd, env: { ...env, ...own } });
  } finally {
    test.after(() => rm(cwd, { recursive: true, force: true }));
  }
});
