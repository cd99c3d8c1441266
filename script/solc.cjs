#!/usr/bin/env node
// Presents the npm build of solc as the native command, as far as Foundry uses it:
// `--version`, and standard JSON on stdin.
const { readFileSync } = require("node:fs");

// Written out because loading the compiler takes a second, and forge asks for the version on every run.
// The checkout uses the last; a project that installs the kit may pin another.
const VERSIONS = [
  "0.8.25+commit.b61c2a91",
  "0.8.26+commit.8a97fa7a",
  "0.8.27+commit.40a35a09",
  "0.8.28+commit.7893614a",
  "0.8.29+commit.ab55807c",
  "0.8.30+commit.73712a01",
];

/**
 * The entry of VERSIONS that describes the installed compiler. Ends the process if there is none.
 * @param {(version: string) => boolean} matches
 * @param {string} installed
 */
function requireVersion(matches, installed) {
  const known = VERSIONS.find(matches);
  if (known) return known;
  console.error(
    `solc ${installed} is installed, but script/solc.cjs names ${VERSIONS.join(", ")}; run \`npm ci\`, or update it`,
  );
  process.exit(1);
}

/**
 * `solc.compile`, but with the input on the compiler's heap. That puts it on the stack, which a few megabytes overflow.
 * @param {string} input
 * @returns {string}
 */
function compile(input) {
  // A path in a variable keeps the type checker from reading nine megabytes of compiler.
  const path = "solc/soljson.js";
  const wasm = require(path);
  const size = wasm.lengthBytesUTF8(input) + 1;
  const pointer = wasm.cwrap("solidity_alloc", "number", ["number"])(size);
  wasm.stringToUTF8(input, pointer, size);
  return wasm.cwrap("solidity_compile", "string", ["number", "number", "number"])(pointer, 0, 0);
}

if (process.argv.includes("--version")) {
  const { version } = require("solc/package.json");
  const full = requireVersion((known) => known.startsWith(`${version}+`), version);
  console.log(`solc, the solidity compiler commandline interface\nVersion: ${full}`);
} else {
  /** @type {{ version(): string }} */
  const solc = require("solc");
  requireVersion((known) => solc.version().startsWith(`${known}.`), solc.version());
  process.stdout.write(compile(readFileSync(0, "utf8")));
}
