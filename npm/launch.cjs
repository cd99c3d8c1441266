// Runs the binary in this process's place: with its streams, signals and exit code.
const { spawn } = require("node:child_process");
const { locate } = require("./binary.cjs");

/** @type {NodeJS.Signals[]} */
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];

/** @param {unknown} error */
function fail(error) {
  console.error(`error: ${error instanceof Error ? error.message : error}`);
  process.exit(1);
}

/** @param {string} name What the binary is told that it is called. */
function launch(name) {
  try {
    const { file, env } = locate();
    const child = spawn(file, process.argv.slice(2), { argv0: name, env, stdio: "inherit" });
    for (const signal of SIGNALS) process.on(signal, () => child.kill(signal));
    child.on("error", fail);
    child.on("exit", (code, signal) => {
      process.exitCode = code ?? 1;
      if (signal === null) return;
      process.removeAllListeners(signal);
      process.kill(process.pid, signal);
    });
  } catch (error) {
    fail(error);
  }
}

module.exports = { launch };
