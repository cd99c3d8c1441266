// Follows docs/tutorial.md in a folder, with free ports in place of the usual ones.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";

const END = "--- end of step, with status";

/** Starts a `devnet` command of the tutorial's, and resolves to its ready line with a `stop` function. */
async function serve(command, options) {
  const line = `exec ${command.replace("npx ", "node_modules/.bin/")} --json --admin.port 0 --l1.port 0 --l2.starting.port 0`;
  const child = spawn("sh", ["-c", line], { ...options, stdio: ["ignore", "pipe", "ignore"] });
  const closed = once(child, "close");
  const ended = closed.then(() => assert.fail(`${command} ended`));
  const [ready] = await Promise.race([once(createInterface({ input: child.stdout }), "line"), ended]);
  return { ...JSON.parse(ready), stop: () => child.kill() && closed };
}

export async function followTutorial(test, root, options) {
  const page = await readFile(join(root, "docs/tutorial.md"), "utf8");
  const blocks = (language) =>
    [...page.matchAll(new RegExp(`^\`\`\`${language}\\r?\\n(.*?)^\`\`\``, "gms"))].map(([, text]) => text.trim());

  // One shell runs all the steps, as the reader's terminal does.
  const shell = spawn("bash", ["-e", "-o", "pipefail"], options);
  const lines = createInterface({ input: shell.stdout })[Symbol.asyncIterator]();
  const run = async (script) => {
    shell.stdin.write(`{ ${script}\n} 2>&1 </dev/null; echo "${END} $?"\n`);
    let output = "";
    for (let next = await lines.next(); next.value !== `${END} 0`; next = await lines.next()) {
      assert.ok(!next.done, `${script}\n${output}`);
      output += `${next.value}\n`;
    }
    return output;
  };
  let devnet;
  test.after(() => shell.kill() && devnet?.stop());

  for (const block of blocks("sh")) {
    if (block.startsWith("npx crosstie devnet")) {
      await devnet?.stop();
      devnet = await serve(block, options);
      const settings = join(options.cwd, "foundry.toml");
      const urls = devnet.l2.map(({ rpc }) => rpc);
      await writeFile(
        settings,
        (await readFile(settings, "utf8")).replace(/http:[^"]+/g, () => urls.shift()),
      );
      await run(`export SUPERSIM_ADMIN_PORT=${new URL(devnet.admin).port}`);
      continue;
    }
    if (block.includes("testnet")) {
      await devnet.stop();
      devnet = await serve("npx crosstie devnet --interop.version lagoon --l2.chain-ids 11155420,1301", options);
      await run(`export OP_SEPOLIA_URL=${devnet.l2[0].rpc} UNICHAIN_SEPOLIA_URL=${devnet.l2[1].rpc}`);
    }
    const output = await run(block);
    for (const [, text] of block.matchAll(/# prints (.*)/g)) assert.ok(output.includes(text.trim()), output);
    if (block === "forge test") assert.match(output, /2 passed; 0 failed/);
  }

  const source = await readFile(join(options.cwd, "src/Mailbox.sol"), "utf8");
  for (const line of blocks("solidity").flatMap((block) => block.split(/\r?\n/)))
    assert.ok(source.includes(line), line);
}
