// The chains' heads, the alerts, the plot and the routes.
import { byId, count, duration, el, fill, foreign, get, patch, route, time } from "./dom.js";
import { offerChain, offerKind } from "./list.js";

/**
 * @typedef {{chainId: string, layer: number, head: {number: number, timestamp: number} | null,
 *   verified: number | null, problem: string | null}} Chain
 * @typedef {{source: string, destination: string, sent: number, confirmed: number,
 *   latency: {p50: number, p90: number, p99: number} | null}} Route
 * @typedef {{time: number, sent: number, latency: number | null}} Bucket
 * @typedef {{name: string, title: string}} Kind
 */

const WIDTH = 360;
const HEIGHT = 64;

/** Fetches the chains and alerts, and resolves to whether the monitor answered. */
export async function loadChains() {
  /** @type {Awaited<ReturnType<typeof get<{chains: Chain[], alerts: string[], kinds: Kind[]}>>>} */
  const answer = await get("/api/chains");
  if ("error" in answer) return false;
  const { chains, alerts, kinds } = answer.body;
  for (const { chainId } of chains) offerChain(chainId);
  for (const { name, title } of kinds) offerKind(name, title);
  patch(byId("chains"), ...chains.map(chainCard));
  patch(byId("alerts"), ...alerts.map((title) => el("p", "banner", el("strong", "", "Alert: "), foreign(title))));
  return true;
}

/** Fetches the plot and the routes. */
export async function loadStats() {
  /** @type {Awaited<ReturnType<typeof get<{routes: Route[], bucket: number, series: Bucket[]}>>>} */
  const answer = await get("/api/stats");
  if ("error" in answer) return;
  const { bucket, series } = answer.body;
  const routes = answer.body.routes.filter(({ sent, confirmed }) => sent || confirmed);
  patch(byId("plot"), ...(series.length ? plot(series, bucket) : [el("p", "muted", "Nothing to plot yet.")]));
  patch(byId("routes"), routes.length ? routeTable(routes) : el("p", "muted", "No route has been used yet."));
}

/** @param {Chain} chain */
function chainCard({ chainId, layer, head, verified, problem }) {
  /** @type {(label: string, block: number | undefined) => HTMLElement} */
  const figure = (label, block) =>
    el("span", "figure", el("small", "", label), block === undefined ? "–" : count(block));
  return el(
    "li",
    problem ? "card troubled" : "card",
    el("span", "figure", el("small", "", `Layer ${layer}`), el("strong", "", `Chain ${chainId}`)),
    figure("Head", head?.number),
    (layer === 2 || verified !== null) && figure("Verified", verified ?? undefined),
    problem !== null && el("small", "why", foreign(problem)),
  );
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/**
 * Two bar charts over one time axis.
 * @param {Bucket[]} series
 * @param {number} bucket
 */
function plot(series, bucket) {
  const span = [series[0].time, series[series.length - 1].time + bucket];
  return [
    chart(series, "sent", `Sent per ${duration(bucket)}`, count),
    chart(series, "latency", "Mean latency", duration),
    el("div", "legend", ...span.map((timestamp) => el("small", "", time(timestamp, true)))),
  ];
}

/**
 * @param {Bucket[]} series
 * @param {"sent" | "latency"} key
 * @param {string} title
 * @param {(value: number) => string} format
 */
function chart(series, key, title, format) {
  const values = series.map((bucket) => bucket[key]).filter((value) => value !== null);
  const peak = Math.max(0, ...values);
  const step = WIDTH / series.length;
  const bars = series.flatMap((bucket, index) => {
    const value = bucket[key];
    if (value === null || (key === "sent" && value === 0)) return [];
    const height = Math.max(2, (value / (peak || 1)) * HEIGHT);
    const tip = svg("title", {}, `${time(bucket.time, true)}: ${format(value)}`);
    return [svg("rect", { x: index * step, y: HEIGHT - height, width: step * 0.75, height, rx: 1 }, tip)];
  });
  const top = values.length ? `peak ${format(peak)}` : "none yet";
  const frame = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img" };
  return el(
    "div",
    `chart-${key}`,
    el("div", "legend", el("small", "", title), el("small", "", top)),
    svg(
      "svg",
      { ...frame, "aria-label": `${title}, ${top}` },
      svg("path", { d: `M0 0H${WIDTH}M0 ${HEIGHT / 2}H${WIDTH}M0 ${HEIGHT}H${WIDTH}` }),
      ...bars,
    ),
  );
}

/** @param {Route[]} routes */
function routeTable(routes) {
  /** @type {(tag: string, cells: string[]) => HTMLElement} */
  const row = (tag, cells) => el("tr", "", ...cells.map((cell) => el(tag, "", cell)));
  const rows = routes.map(({ latency, sent, confirmed, ...ends }) => {
    const percentiles = latency ? [latency.p50, latency.p90, latency.p99].map(duration) : ["–", "–", "–"];
    return row("td", [route(ends), `${count(confirmed)}/${count(sent)}`, ...percentiles]);
  });
  const head = el("thead", "", row("th", ["Route", "Arrived", "p50", "p90", "p99"]));
  return el("table", "", head, el("tbody", "", ...rows));
}
