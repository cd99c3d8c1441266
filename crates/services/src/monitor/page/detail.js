// The page of one message.
import {
  amount,
  badge,
  byId,
  capital,
  copyable,
  count,
  duration,
  el,
  fill,
  foreign,
  get,
  notice,
  patch,
  short,
  time,
} from "./dom.js";

/** @import { Child, Inclusion, Item } from "./dom.js" */

/** What each stage means to the sender. @type {Record<string, string>} */
const MEANINGS = {
  sent: "It is on the source chain, and has not been delivered yet.",
  verified: "Its block is verified, so anyone can relay it.",
  proven: "It is proven, and has not been delivered yet.",
  relaying: "A relayer is delivering it.",
  failed: "It fails on the destination chain. Remove the cause, then try again.",
  expired: "Its time to be relayed has run out.",
  refunded: "It expired undelivered, and its sender has been refunded.",
  reorged: "A reorg of the source chain undid it.",
};
/** Why no receiving transaction shows, where it is not merely still to come. @type {Record<string, string>} */
const UNRECEIVED = {
  confirmed: "The monitor did not see the transaction.",
  refunded: "Nothing is left to deliver.",
  reorged: "Nothing is left to deliver.",
};
const STOPS = ["failed", "expired", "reorged"];

const view = byId("message");
/** The message on show. @type {Item | null} */
let shown = null;

/** Empties the page. */
export function openDetail() {
  shown = null;
  patch(view, el("div", "card", notice("Loading…")));
}

/**
 * Fetches a message, and resolves to whether the answer is final.
 * @param {string} hash
 */
export async function loadDetail(hash) {
  const url = location.href;
  /** @type {Awaited<ReturnType<typeof get<Item>>>} */
  const answer = await get(`/api/messages/${hash}`);
  if (url !== location.href) return true;
  if ("body" in answer) {
    show(answer.body);
    return true;
  }
  const refused = answer.status >= 400 && answer.status < 500;
  if (refused) {
    const search = fill(el("a", ""), { href: `/?search=${hash}` }, ["Search for it as a transaction or address"]);
    const advice = answer.status === 404 ? "If it was just sent, it will appear here." : foreign(answer.error);
    patch(view, el("div", "card", notice("No such message", advice, " ", search)));
  } else if (!shown) {
    patch(view, el("div", "card", notice("Cannot load the message", foreign(answer.error))));
  }
  return refused;
}

/** @param {Item} item */
function show(item) {
  if (shown && shown.stage !== item.stage) byId("announcer").textContent = `The message is now ${item.stage}.`;
  shown = item;
  document.title = `${capital(item.stage)} · ${short(item.hash)} · Crosstie tracker`;
  const { asset, call } = item;
  const ends = `From chain ${item.source} to chain ${item.destination}`;
  const cut = call.size > (call.data.length - 2) / 2;
  patch(
    view,
    el(
      "section",
      "card",
      el("div", "title", el("h1", "", item.title), badge(item.stage)),
      asset && el("p", "amount", amount(asset)),
      el("p", "muted", ends),
      stages(item),
      outlook(item),
    ),
    el(
      "div",
      "ends",
      end(`Sent on chain ${item.source}`, "source", item.sent, ""),
      end(`Received on chain ${item.destination}`, "destination", item.received, UNRECEIVED[item.stage] ?? "Not yet."),
    ),
    facts("Details", [
      ["Message hash", copyable("message hash", item.alias ?? item.hash)],
      ...(item.details ?? []),
      ["Withdrawal hash", item.withdrawalHash && copyable("withdrawal hash", item.withdrawalHash)],
      ["From", copyable("sender", item.from)],
      ["To", item.to && copyable("recipient", item.to)],
      ["Token", asset?.address ? copyable("token address", asset.address) : null],
      ["Token name", asset?.address && asset.name ? foreign(asset.name) : null],
      ["Smallest units", asset && `${asset.units} (${asset.decimals ?? "unknown"} decimals)`],
    ]),
    facts("Call", [
      ["Target", call.target && copyable("target", call.target)],
      ["Decoded", call.decoded && el("code", "", foreign(call.decoded))],
      [cut ? `Start of ${count(call.size)} bytes` : "Data", call.size ? copyable("data", call.data) : "None"],
    ]),
  );
}

/**
 * The timeline that the server gives.
 * @param {Item} item
 */
function stages({ timeline, stage: reached }) {
  const steps = timeline.map(({ stage, state }) =>
    fill(el("li", state, capital(stage)), stage === reached ? { "aria-current": "step" } : {}, []),
  );
  return fill(el("ol", "stages"), { "aria-label": "Stages" }, steps);
}

/**
 * One call, indented by its depth even where it wraps.
 * @param {string} line
 */
function traceLine(line) {
  const code = el("code", "", foreign(line.trimStart()));
  code.style.marginLeft = `${Math.min(line.length - line.trimStart().length, 12)}ch`;
  return code;
}

/**
 * Where the message stands, why, and what to do about it.
 * @param {Item} item
 */
function outlook({ stage, latency, reason, trace, expectedWait, expiresAt, fix }) {
  if (stage === "confirmed") {
    return el("div", "outlook", el("p", "", latency === null ? "Delivered." : `Delivered in ${duration(latency)}.`));
  }
  const stopped = STOPS.includes(stage);
  const expiry = stage !== "reorged" && expiresAt !== null && time(expiresAt);
  return el(
    "div",
    stopped ? "outlook stopped" : "outlook",
    el("p", "", MEANINGS[stage] ?? ""),
    definitions([
      [stopped ? "Reason" : "Why it waits", reason && el(stopped ? "code" : "span", "reason", foreign(reason))],
      ["Call trace", trace !== undefined && el("div", "trace", ...trace.map(traceLine))],
      ["Expected wait", !stopped && expectedWait !== null && `About ${duration(Math.max(expectedWait, 1))}`],
      [stage === "expired" ? "Expired" : "Expires", expiry],
      [stopped ? "Fix" : "Do it yourself", fix && copyable("command", fix)],
    ]),
  );
}

/**
 * The transaction at one end.
 * @param {string} title
 * @param {string} side
 * @param {Inclusion | null} inclusion
 * @param {string} otherwise
 */
function end(title, side, inclusion, otherwise) {
  return el(
    "section",
    "card",
    el("h2", "", title),
    inclusion && copyable(`${side} transaction`, inclusion.transaction),
    el("p", "muted", inclusion ? `Block ${count(inclusion.block)} · ${time(inclusion.timestamp)}` : otherwise),
  );
}

/**
 * A list of the terms that have a value.
 * @param {[string, Child][]} entries
 */
const definitions = (entries) =>
  el("dl", "", ...entries.flatMap(([term, value]) => (value ? [el("dt", "", term), el("dd", "", value)] : [])));

/**
 * @param {string} title
 * @param {[string, Child][]} entries
 */
const facts = (title, entries) => el("section", "card", el("h2", "", title), definitions(entries));
