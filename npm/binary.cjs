// Finds the `crosstie` binary, which comes in a package for each platform.
const path = require("node:path");

/**
 * The binary's path, and an environment in which it finds the anvil that came with it.
 * @returns {{file: string, env: NodeJS.ProcessEnv}}
 */
function locate() {
  if (process.env.CROSSTIE_BIN) return { file: process.env.CROSSTIE_BIN, env: process.env };
  const name = `@crosstie/cli-${process.platform}-${process.arch}`;
  let manifest;
  try {
    manifest = require.resolve(`${name}/package.json`);
  } catch {
    throw new Error(
      `${name} is not installed. Install crosstie with its optional dependencies, on Linux or macOS; or set CROSSTIE_BIN to a binary of your own`,
    );
  }
  const folder = path.dirname(manifest);
  const [anvil] = Object.keys(require(manifest).dependencies);
  const bundled = path.join(path.dirname(require.resolve(`${anvil}/package.json`, { paths: [folder] })), "bin/anvil");
  return {
    file: path.join(folder, "crosstie"),
    env: { ...process.env, CROSSTIE_ANVIL: process.env.CROSSTIE_ANVIL || bundled },
  };
}

module.exports = { locate };
