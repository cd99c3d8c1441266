export type Hex = `0x${string}`;

/** A chain, as viem's clients take it. */
export interface Chain {
  id: number;
  name: string;
  nativeCurrency: { name: string; symbol: string; decimals: number };
  rpcUrls: { default: { http: [string]; webSocket: [string] } };
  /** An L2's L1. */
  sourceId?: number;
  /** Under viem's names. An L2's contracts on the L1 are by the L1's chain id. */
  contracts: Record<string, { address: Hex } | Record<number, { address: Hex }>>;
}

export interface Options {
  /** Whether messages are delivered by themselves. True by default. */
  autorelay?: boolean;
  /** More flags for `crosstie devnet`, such as `["--l2.count", "3"]`. */
  args?: string[];
  /** How many seconds the start may take. 120 by default. */
  timeout?: number;
}

/** A message, deposit or withdrawal, as `crosstie status --json` gives it. */
export interface Delivery {
  stage: string;
  [field: string]: unknown;
}

/** The state of all chains at one moment. */
export interface Snapshot {
  /** Returns every chain to it. It can be called again. */
  restore(): Promise<void>;
}

export interface Devnet {
  l1: Chain;
  l2: [Chain, Chain, ...Chain[]];
  /** The URL of the admin API and the tracker. */
  admin: string;
  /** The phrase of the ten funded accounts. */
  mnemonic: string;
  /** What `--with` has deployed, by chain id and name. */
  contracts: Record<number, Record<string, Hex>>;
  /** Resolves once all that a transaction sent has arrived. After `timeout` seconds (30), it rejects with the reason. */
  waitForDelivery(hash: Hex, options?: { timeout?: number }): Promise<Delivery[]>;
  snapshot(): Promise<Snapshot>;
  stop(): Promise<void>;
}

/** The addresses that every L2 has. */
export const addresses: Record<
  "crossL2Inbox" | "l2ToL2CrossDomainMessenger" | "superchainETHBridge" | "superchainTokenBridge" | "mockToken" | "weth",
  Hex
>;

/** Starts a devnet on free ports. It ends with this process at the latest. */
export function startDevnet(options?: Options): Promise<Devnet>;
