// A devnet for JavaScript tests. `types.d.cts` documents it.
const { execFile, spawn } = require("node:child_process");
const { once } = require("node:events");
const { createInterface } = require("node:readline");
const { setTimeout: sleep } = require("node:timers/promises");
const { promisify } = require("node:util");
const { locate } = require("./binary.cjs");

/** @import { Chain, Delivery, Devnet, Hex, Options, Snapshot } from "./types.cjs" */

/** @type {typeof import("./types.cjs").addresses} */
const addresses = {
  crossL2Inbox: "0x4200000000000000000000000000000000000022",
  l2ToL2CrossDomainMessenger: "0x4200000000000000000000000000000000000023",
  superchainETHBridge: "0x4200000000000000000000000000000000000024",
  superchainTokenBridge: "0x4200000000000000000000000000000000000028",
  mockToken: "0x420beeF000000000000000000000000000000001",
  weth: "0x4200000000000000000000000000000000000006",
};

/** @type {Record<string, Hex>} */
const ON_L2 = {
  l2CrossDomainMessenger: "0x4200000000000000000000000000000000000007",
  gasPriceOracle: "0x420000000000000000000000000000000000000F",
  l2StandardBridge: "0x4200000000000000000000000000000000000010",
  l1Block: "0x4200000000000000000000000000000000000015",
  l2ToL1MessagePasser: "0x4200000000000000000000000000000000000016",
};

/** The admin API's name for each contract on the L1, by the name that viem reads. */
const ON_L1 = {
  portal: "OptimismPortalProxy",
  optimismPortal: "OptimismPortalProxy",
  disputeGameFactory: "DisputeGameFactoryProxy",
  l1CrossDomainMessenger: "L1CrossDomainMessengerProxy",
  l1StandardBridge: "L1StandardBridgeProxy",
};

/**
 * @param {string} url
 * @param {string} method
 * @param {unknown[]} params
 */
async function call(url, method, ...params) {
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
  const response = await fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body });
  const { result, error } = await response.json();
  if (error) throw new Error(`${method} failed: ${error.message}`);
  return result;
}

/**
 * @param {string} url
 * @param {{ChainID: number, Name: string, L2Config: {L1ChainID: number, L1Addresses: Record<string, Hex>} | null}} config
 * @returns {Chain}
 */
function chainOf(url, { ChainID: id, Name: name, L2Config: l2 }) {
  /** @type {Chain} */
  const chain = {
    id,
    name,
    nativeCurrency: { name: "Ether", symbol: "ETH", decimals: 18 },
    rpcUrls: { default: { http: [url], webSocket: [url.replace("http", "ws")] } },
    contracts: { multicall3: { address: "0xcA11bde05977b3631167028862bE2a173976CA11" } },
  };
  if (l2 === null) return chain;
  for (const [key, address] of Object.entries(ON_L2)) chain.contracts[key] = { address };
  for (const [key, listed] of Object.entries(ON_L1)) {
    if (listed in l2.L1Addresses) chain.contracts[key] = { [l2.L1ChainID]: { address: l2.L1Addresses[listed] } };
  }
  return { ...chain, sourceId: l2.L1ChainID };
}

/**
 * @param {string[]} urls
 * @returns {Promise<Snapshot>}
 */
async function snapshot(urls) {
  const each = () => Promise.all(urls.map((url) => call(url, "evm_snapshot")));
  const take = async () => [await each(), await each()];
  let ids = await take();
  return {
    async restore() {
      // A chain that goes back before its source may get a message or deposit again. The second pass undoes that.
      for (const pass of [ids[1], ids[0]]) {
        const done = await Promise.all(urls.map((url, index) => call(url, "evm_revert", pass[index])));
        if (done.includes(false)) throw new Error("the snapshot is gone, since an earlier one was restored");
      }
      // A revert uses its snapshot up.
      ids = await take();
    },
  };
}

/**
 * @param {{urls: string[], admin: string, hash: Hex, timeout: number}} wait
 * @returns {Promise<Delivery[]>}
 */
async function delivered({ urls, admin, hash, timeout }) {
  const deadline = Date.now() + timeout * 1000;
  const isMined = async () =>
    (await Promise.all(urls.map((url) => call(url, "eth_getTransactionReceipt", hash)))).some(Boolean);
  while (Date.now() < deadline && !(await isMined())) await sleep(20);
  const left = Math.max(Math.ceil((deadline - Date.now()) / 1000), 0);
  const flags = ["--json", "--wait", "--trace", "--timeout", `${left}`, "--admin.port", new URL(admin).port];
  const { file, env } = locate();
  const { stdout } = await promisify(execFile)(file, ["status", hash, ...flags], { env }).catch((error) => {
    throw new Error(error.stderr?.trim() || error.message);
  });
  const { messages, deposits, withdrawals } = JSON.parse(stdout);
  return [...messages, ...deposits, ...withdrawals];
}

/**
 * @param {Options} [options]
 * @returns {Promise<Devnet>}
 */
async function startDevnet({ autorelay = true, args = [], timeout = 120 } = {}) {
  const { file, env } = locate();
  // As variables, so that `args` can override them.
  const defaults = {
    SUPERSIM_ADMIN_PORT: "0",
    SUPERSIM_L1_PORT: "0",
    SUPERSIM_L2_STARTING_PORT: "0",
    SUPERSIM_INTEROP_AUTORELAY: `${autorelay}`,
  };
  const child = spawn(file, ["devnet", "--json", ...args], {
    env: { ...env, ...defaults },
    stdio: ["ignore", "pipe", "pipe"],
  });
  await once(child, "spawn");
  const closed = once(child, "close");
  const kill = () => child.kill("SIGTERM");
  process.once("exit", kill);
  const stop = async () => {
    process.off("exit", kill);
    kill();
    await closed;
  };
  let log = "";
  child.stderr.on("data", (chunk) => {
    log = (log + chunk).slice(-4096);
  });

  try {
    const [line] = await Promise.race([
      once(createInterface({ input: child.stdout }), "line", { signal: AbortSignal.timeout(timeout * 1000) }),
      closed.then(([code, signal]) => Promise.reject(new Error(`it ended with ${code ?? signal}`))),
    ]);
    /** @type {{admin: string, l1: {rpc: string}, l2: {rpc: string}[], contracts: Devnet["contracts"]}} */
    const { admin, contracts, ...nodes } = JSON.parse(line);
    const urls = [nodes.l1, ...nodes.l2].map(({ rpc }) => rpc);
    const { L1Config, L2Configs } = await call(admin, "admin_getConfig");
    const [l1, ...l2] = [L1Config, ...L2Configs].map((config, index) => chainOf(urls[index], config));
    return {
      l1,
      l2: /** @type {Devnet["l2"]} */ (l2),
      admin,
      mnemonic: L1Config.SecretsConfig.Mnemonic,
      contracts,
      waitForDelivery: (hash, { timeout = 30 } = {}) => delivered({ urls, admin, hash, timeout }),
      snapshot: () => snapshot(urls),
      stop,
    };
  } catch (cause) {
    await stop();
    throw new Error(`the devnet did not start: ${cause instanceof Error ? cause.message : cause}\n${log}`, { cause });
  }
}

module.exports = { addresses, startDevnet };
