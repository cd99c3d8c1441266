// The list of messages. Its search, filters and page live in the URL.
import { amount, badge, byId, duration, el, fill, foreign, get, notice, patch, route, short, time } from "./dom.js";

/** @import { Item } from "./dom.js" */

const FILTERS = ["search", "kind", "stage", "chain"];
const PAGE_SIZE = 25;
const form = /** @type {HTMLFormElement} */ (byId("filters"));
const state = byId("list-state");
/** The links on show, by message hash. @type {Map<string, HTMLElement>} */
const rows = new Map();

/** @param {string} name */
const field = (name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

/** @param {string[][]} pairs */
const query = (pairs) => new URLSearchParams(pairs.filter(([, value]) => value));

/** @param {string[]} names */
const fromUrl = (names) => names.map((name) => [name, new URLSearchParams(location.search).get(name) ?? ""]);

/** @param {URLSearchParams} parameters */
const listUrl = (parameters) => (parameters.size ? `/?${parameters}` : "/");

/**
 * Turns the form's changes into navigations.
 * @param {(url: string) => void} navigate
 */
export function watchFilters(navigate) {
  const apply = () => navigate(listUrl(query(FILTERS.map((name) => [name, field(name).value.trim()]))));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    apply();
  });
  form.addEventListener("input", ({ target }) => {
    if (target !== field("search") || !field("search").value) apply();
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target === field("search")) return;
    if (byId("home").hidden) return;
    event.preventDefault();
    field("search").select();
  });
}

/**
 * Adds a chain to the filter's choices.
 * @param {string} id
 */
export function offerChain(id) {
  const select = /** @type {HTMLSelectElement} */ (form.elements.namedItem("chain"));
  if (![...select.options].some(({ value }) => value === id)) select.add(new Option(`Chain ${id}`, id));
}

/**
 * Adds a kind to the filter's choices, or names one that the URL added.
 * @param {string} name
 * @param {string} title
 */
export function offerKind(name, title) {
  const select = /** @type {HTMLSelectElement} */ (form.elements.namedItem("kind"));
  const known = [...select.options].find(({ value }) => value === name);
  if (!known) select.add(new Option(title, name));
  else if (known.text === name) known.text = title;
}

/** Empties the list, and sets the form from the URL. */
export function openList() {
  for (const [name, value] of fromUrl(FILTERS)) {
    if (name === "chain") offerChain(value);
    if (name === "kind") offerKind(value, value);
    field(name).value = value;
  }
  show([], null);
  patch(state, notice("Loading…"));
}

/** Fetches the list that the URL names, and resolves to whether the answer is final. */
export async function loadList() {
  const url = location.href;
  const parameters = query(fromUrl([...FILTERS, "before"]));
  /** @type {Awaited<ReturnType<typeof get<{messages: Item[], next: number | null}>>>} */
  const answer = await get(`/api/messages?limit=${PAGE_SIZE}&${parameters}`);
  if (url !== location.href) return true;
  if ("error" in answer) {
    const refused = answer.status >= 400 && answer.status < 500;
    const title = refused ? "Cannot search for that" : "Cannot load the messages";
    if (!rows.size) patch(state, notice(title, foreign(answer.error)));
    return refused;
  }
  show(answer.body.messages, answer.body.next);
  const empty = parameters.size
    ? notice("No message matches", "New matches appear by themselves. ", fill(el("a", ""), { href: "/" }, ["Show all"]))
    : notice("No messages yet", "Send a message, a token or a deposit, and it appears here at once.");
  patch(state, !rows.size && empty);
  return true;
}

/**
 * Redraws a message's row, if it has one.
 * @param {Item} item
 */
export function updateRow(item) {
  const row = rows.get(item.hash);
  if (!row) return;
  const { asset, call } = item;
  const target = item.to ?? call.target;
  // A call to an adapter says less than who gets its message.
  const name = (call.target ?? target) === target && call.decoded?.split("(")[0];
  const subject = asset
    ? amount(asset)
    : name
      ? foreign(`${name}()`)
      : target
        ? `Call to ${short(target)}`
        : "Creation";
  const caption = (/** @type {string} */ text) => el("small", "", text);
  patch(
    row,
    el("span", "", el("strong", "", subject), el("small", "", `${item.title} · `, el("code", "", short(item.hash)))),
    el("span", "where", route(item), caption(time(item.sent.timestamp, true))),
    el("span", "how", badge(item.stage), item.latency !== null && caption(`in ${duration(item.latency)}`)),
    item.stage === "failed" && item.reason !== null && el("small", "why", foreign(item.reason)),
  );
}

/**
 * Adds and removes rows without moving the others. The focused row stays even when it no longer belongs.
 * @param {Item[]} items
 * @param {number | null} next
 */
function show(items, next) {
  const wanted = new Set(items.map(({ hash }) => hash));
  for (const [hash, row] of rows) {
    if (wanted.has(hash) || row === document.activeElement) continue;
    row.parentElement?.remove();
    rows.delete(hash);
  }
  const list = byId("rows");
  for (const item of items) {
    if (!rows.has(item.hash)) {
      const row = fill(el("a", "row"), { href: `/message/${item.hash}` }, []);
      const older = [...list.children].find((entry) => Number(entry.getAttribute("data-id")) < item.id);
      list.insertBefore(fill(el("li", ""), { "data-id": item.id }, [row]), older ?? null);
      rows.set(item.hash, row);
    }
    updateRow(item);
  }
  byId("newest").hidden = !query(fromUrl(["before"])).size;
  byId("newest").setAttribute("href", listUrl(query(fromUrl(FILTERS))));
  byId("older").hidden = next === null;
  byId("older").setAttribute("href", listUrl(query([...fromUrl(FILTERS), ["before", String(next ?? "")]])));
}
