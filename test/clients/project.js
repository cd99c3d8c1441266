// A forge project outside the checkout, with the tarball of `npm pack` in its folder.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

// The checkout lends its forge, and none of its settings.
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("FOUNDRY_"))),
  PATH: join(ROOT, "node_modules/.bin") + delimiter + process.env.PATH,
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
};

/** Runs a script, and resolves to all that it printed. */
export async function shell(cwd, script) {
  try {
    const { stdout, stderr } = await promisify(execFile)("sh", ["-ec", script], { cwd, env });
    return stdout + stderr;
  } catch (error) {
    assert.fail(`${script}\n${error.stdout}\n${error.stderr}`);
  }
}

/** Makes the folder, which lasts as long as the test `t`. */
export async function newProject(t) {
  const project = await mkdtemp(join(tmpdir(), "crosstie-tarball-"));
  t.after(() => rm(project, { recursive: true, force: true }));
  await promisify(execFile)("npm", ["pack", "--pack-destination", project], { cwd: ROOT, env });
  await mkdir(join(project, "test"));
  return project;
}
