// What the views share: elements, formatting and requests. Text is only ever added as text nodes.

/**
 * @typedef {{transaction: string, block: number, timestamp: number}} Inclusion
 * @typedef {{address: string | null, name: string | null, symbol: string | null, decimals: number | null,
 *   amount: string, units: string}} Asset
 * @typedef {object} Item A message, as `/api/messages` returns it.
 * @property {number} id
 * @property {string} hash
 * @property {string | null} withdrawalHash
 * @property {string} [alias]
 * @property {[string, string][]} [details]
 * @property {string} kind
 * @property {string} title
 * @property {{stage: string, state: "done" | "current" | "stopped" | "ahead"}[]} timeline
 * @property {string} source
 * @property {string} destination
 * @property {string} stage
 * @property {string} from
 * @property {string | null} to
 * @property {Inclusion} sent
 * @property {Inclusion | null} received
 * @property {number | null} latency
 * @property {Asset | null} asset
 * @property {{target: string | null, data: string, size: number, decoded: string | null}} call
 * @property {string | null} reason
 * @property {string[]} [trace]
 * @property {number | null} expiresAt
 * @property {number | null} expectedWait
 * @property {string | null} fix
 * @typedef {Node | string | null | false} Child `null` and `false` are left out.
 */

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @template {Element} T
 * @param {T} element
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
export function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children.filter((child) => child !== null && child !== false));
  return element;
}

/**
 * An HTML element.
 * @param {string} tag
 * @param {string} className
 * @param {Child[]} children
 */
export const el = (tag, className, ...children) =>
  fill(document.createElement(tag), className ? { class: className } : {}, children);

/** Each patched child as it was drawn, before any "Copied". @type {WeakMap<Node, string>} */
const drawn = new WeakMap();

/**
 * Replaces only the children that differ, so that an update keeps the reader's focus, selection and click.
 * @param {Element} parent
 * @param {(Element | null | false)[]} children
 */
export function patch(parent, ...children) {
  const wanted = children.filter((child) => child !== null && child !== false);
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  wanted.forEach((child, index) => {
    const old = parent.childNodes[index];
    drawn.set(child, child.outerHTML);
    if (!old) parent.append(child);
    else if (drawn.get(old) !== drawn.get(child)) old.replaceWith(child);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
  if (focused && !focused.isConnected) {
    const label = focused.getAttribute("aria-label");
    const twin = [...parent.querySelectorAll("[aria-label]")].find((it) => it.getAttribute("aria-label") === label);
    /** @type {HTMLElement} */ (twin ?? parent).focus({ preventScroll: true });
  }
}

/**
 * Text that a stranger wrote. It cannot reorder its neighbours, and its control characters show as "�".
 * @param {string} text
 */
export const foreign = (text) => el("bdi", "", text.replace(/(?!\n)[\p{Cc}\p{Bidi_Control}]/gu, "\ufffd"));

/** @param {string} hex */
export const short = (hex) => `${hex.slice(0, 8)}…${hex.slice(-4)}`;

/** @param {string} word */
export const capital = (word) => word.charAt(0).toUpperCase() + word.slice(1);

/** @param {string} stage */
export const badge = (stage) => el("span", `badge ${stage}`, capital(stage));

/** @param {{source: string, destination: string}} ends */
export const route = ({ source, destination }) => `${source} → ${destination}`;

/** @param {number} number */
export const count = (number) => number.toLocaleString("en-US");

/** @param {number} seconds */
export function duration(seconds) {
  const units = /** @type {const} */ ([
    [86400, "d"],
    [3600, "h"],
    [60, "min"],
  ]);
  const [size, name] = units.find(([size]) => seconds >= size) ?? [1, "s"];
  const value = seconds / size;
  return `${Number(value.toFixed(value < 10 ? 1 : 0))}\u00a0${name}`;
}

/**
 * A chain's timestamp in the reader's time zone. Never an age: a devnet's clock may be far from the browser's.
 * @param {number} timestamp
 * @param {boolean} [brief] Leaves out today's date.
 */
export function time(timestamp, brief = false) {
  const date = new Date(timestamp * 1000);
  if (!brief) return date.toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
  if (date.toDateString() === new Date().toDateString()) return date.toLocaleTimeString();
  return date.toLocaleString(undefined, { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });
}

/**
 * An exact amount with its symbol.
 * @param {Asset} asset
 */
export function amount(asset) {
  const digits = asset.amount.replace(/^\d+/, (whole) => BigInt(whole).toLocaleString("en-US"));
  const symbol = asset.symbol || (asset.address ? short(asset.address) : "ETH");
  return el("span", "", digits, asset.decimals === null ? " units of " : " ", foreign(symbol));
}

/**
 * A value with a button that copies it.
 * @param {string} label What it is, for screen readers.
 * @param {string} value
 */
export function copyable(label, value) {
  const code = el("code", "", foreign(value));
  const button = fill(el("button", "copy", "Copy"), { type: "button", "aria-label": `Copy ${label}` }, []);
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(code.textContent);
      button.textContent = "Copied";
    } catch {
      // Plain HTTP has no clipboard, except on localhost.
      getSelection()?.selectAllChildren(code);
      button.textContent = "Selected";
    }
    byId("announcer").textContent = `${button.textContent} ${label}`;
    setTimeout(() => button.replaceChildren("Copy"), 1500);
  });
  return el("div", "copyable", code, button);
}

/**
 * What a view shows in place of its content.
 * @param {string} title
 * @param {Child[]} advice
 */
export const notice = (title, ...advice) => el("div", "notice", el("strong", "", title), el("p", "muted", ...advice));

/**
 * Asks the API. `status` is 0 if no answer came.
 * @template T
 * @param {string} path
 * @returns {Promise<{body: T} | {status: number, error: string}>}
 */
export async function get(path) {
  try {
    const response = await fetch(path, { cache: "no-store", signal: AbortSignal.timeout(10_000) });
    if (response.ok) return { body: await response.json() };
    const refusal = await response.json().catch(() => null);
    return { status: response.status, error: refusal?.error ?? `The monitor answered ${response.status}.` };
  } catch {
    return { status: 0, error: "The monitor does not answer." };
  }
}
