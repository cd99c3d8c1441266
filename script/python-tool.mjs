// What symbolic.mjs and slither.mjs share: a pinned Python tool, and a copy of the project for it to build.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";

/** The oldest minor version of Python 3 that both tools run on. */
const OLDEST_PYTHON = 11;

const STDERR = 2;

/**
 * Runs a command with its output on stderr, which keeps stdout for the result.
 * @param {string} command
 * @param {string[]} args
 * @param {import("node:child_process").SpawnSyncOptions} [options]
 */
function run(command, args, options) {
  const { status, error } = spawnSync(command, args, { stdio: ["ignore", STDERR, STDERR], ...options });
  if (error) throw new Error(`${command} did not finish: ${error.message}`);
  return status;
}

function findPython() {
  const python = process.env.PYTHON || "python3";
  const fix = `install Python 3.${OLDEST_PYTHON} or later, and put it on PATH as python3 or name it in PYTHON`;
  const { stdout } = spawnSync(python, ["--version"], { encoding: "utf8" });
  const version = /^Python 3\.(\d+)/.exec(stdout ?? "");
  if (!version) throw new Error(`no Python 3 was found as ${python}; ${fix}`);
  if (Number(version[1]) < OLDEST_PYTHON) throw new Error(`${version[0]} is too old; ${fix}`);
  return python;
}

/**
 * Installs a package from PyPI into its own venv under target/, once.
 * @param {string} name
 * @param {string} version
 * @returns {string} The folder of its commands.
 */
export function install(name, version) {
  const venv = resolve("target", "venvs", `${name}-${version}`);
  const [bin, marker] = [join(venv, "bin"), join(venv, "installed")];
  // A venv stops working when it is moved, or its Python is removed.
  if (existsSync(marker) && readFileSync(marker, "utf8") === venv && existsSync(join(bin, "python"))) return bin;

  const python = findPython();
  console.error(`installing ${name} ${version}`);
  if (run(python, ["-m", "venv", "--clear", venv]) !== 0) {
    throw new Error(`${python} could not make a venv; install its venv module (python3-venv on Debian and Ubuntu)`);
  }
  const pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", `${name}==${version}`];
  if (run(join(bin, "python"), pip) !== 0) throw new Error(`pip could not install ${name} ${version}; see above`);
  writeFileSync(marker, venv);
  return bin;
}

/**
 * Copies the production contracts and `extra` to target/`name`, where a tool cannot disturb the checkout's builds.
 * @param {string} name
 * @param {string[]} extra
 * @returns {string} The copy, whose own build is kept from the last run.
 */
export function copyProject(name, extra) {
  if (!existsSync("node_modules/solc")) throw new Error("node_modules has no solc; run `npm ci` in the checkout");
  const copy = resolve("target", name);
  mkdirSync(copy, { recursive: true });
  for (const path of ["contracts", "foundry.toml", "script/solc.cjs", ...extra]) {
    rmSync(join(copy, path), { recursive: true, force: true });
    cpSync(path, join(copy, path), { recursive: true });
  }
  rmSync(join(copy, "contracts/testing"), { recursive: true });
  rmSync(join(copy, "node_modules"), { force: true });
  symlinkSync(resolve("node_modules"), join(copy, "node_modules"));
  return copy;
}

/**
 * Runs an installed tool in a copy, and reads the JSON that it writes there. Its exit status says less than that does.
 * @param {object} job
 * @param {string} job.bin
 * @param {string} job.copy
 * @param {string} job.report The file that `args` tell the tool to write.
 * @param {number} job.minutes When to give up.
 * @param {Record<string, string>} [job.env]
 * @param {boolean} [job.quiet] Whether to drop the tool's stdout.
 * @param {string} tool
 * @param {string[]} args
 * @returns {unknown}
 */
export function runForReport({ bin, copy, report, minutes, env, quiet }, tool, args) {
  const file = join(copy, report);
  rmSync(file, { force: true });
  const PATH = [bin, resolve("node_modules/.bin"), process.env.PATH].join(delimiter);
  run(join(bin, tool), args, {
    cwd: copy,
    stdio: ["ignore", quiet ? "ignore" : STDERR, STDERR],
    timeout: minutes * 60_000,
    env: { ...process.env, PATH, FOUNDRY_PROFILE: "default", FOUNDRY_LINT_LINT_ON_BUILD: "false", ...env },
  });
  if (!existsSync(file)) throw new Error(`${tool} wrote no report; see its output above`);
  return JSON.parse(readFileSync(file, "utf8"));
}

/**
 * Prints a check's result, as JSON or as lines, and exits with 1 unless it passed.
 * @param {(args: string[]) => { result: { passed: boolean }, lines: string[] }} check Gets the other arguments.
 */
export function main(check) {
  const args = process.argv.slice(2);
  const json = args.includes("--json");
  try {
    const { result, lines } = check(args.filter((arg) => arg !== "--json"));
    console.log(json ? JSON.stringify(result) : lines.join("\n"));
    process.exitCode = result.passed ? 0 : 1;
  } catch (error) {
    const message = error instanceof Error ? error.message : String(error);
    if (json) console.log(JSON.stringify({ passed: false, error: message }));
    console.error(`error: ${message}`);
    process.exitCode = 1;
  }
}
