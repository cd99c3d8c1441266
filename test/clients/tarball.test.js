// A new forge project installs the tarball of `npm pack` and follows docs/testing.md, with no node running.
import assert from "node:assert/strict";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { newProject, ROOT, shell } from "./project.js";

test("the manual's first test passes in a new project", { timeout: 600_000 }, async (t) => {
  const project = await newProject(t);
  const manual = await readFile(join(ROOT, "docs/testing.md"), "utf8");
  const section = manual.split(/^## /m).find((text) => text.startsWith("A first test"));
  // A block is a file when its name stands above it, and otherwise a command.
  const steps = [...section.matchAll(/(?:^`(\S+)`:\s+)?^```\w+\r?\n(.*?)^```/gms)];
  assert.deepEqual(
    steps.map(([, file]) => file),
    [undefined, "foundry.toml", "test/Bridge.t.sol", undefined],
  );

  let output;
  for (const [, file, text] of steps) {
    if (file) await writeFile(join(project, file), text);
    else output = await shell(project, text);
  }
  assert.match(output, /\[PASS\] test_tokensCross/);
  assert.doesNotMatch(output, /warning/i);

  // Coverage compiles with no optimizer and no via-IR, and instruments the run.
  assert.match(await shell(project, "forge coverage"), /\[PASS\] test_tokensCross/);
});
