// The list of past searches.

import { addressOf, searchInAddress } from "./address.js";
import { getJson, latestOnly, request } from "./api.js";
import { $, element, isSecondClick, say } from "./dom.js";
import { formatLength, songTitle, timeOrDate } from "./words.js";

const UNDO_MS = 10000;

/** `onOpen(id)` shows a search, or with null the page as it starts. */
export function setUpRecent({ onOpen }) {
  const nextAttempt = latestOnly();
  /** @type {Map<string, number>} The timers of the deletions that can still be undone. */
  const deleting = new Map();
  /** @type {RecentSearch[]} */
  let searches = [];

  function show() {
    $("#recent").hidden = !searches.length;
    $("#recent ul").replaceChildren(
      ...searches.map((one) => (deleting.has(one.id) ? deletedRow : row)(one)),
    );
  }

  async function refresh() {
    // If this fails, the library's banner says why.
    searches = await getJson("searches", { signal: nextAttempt() }).catch(() => searches);
    show();
  }

  function setDeleting(id, isDeleting) {
    say($("#recent .problem"), null);
    clearTimeout(deleting.get(id));
    if (isDeleting) deleting.set(id, setTimeout(forget, UNDO_MS, id));
    else deleting.delete(id);
    show();
    $("#recent ul")
      .children[searches.findIndex((one) => one.id === id)].querySelector("button")
      .focus();
  }

  async function forget(id) {
    clearTimeout(deleting.get(id));
    deleting.delete(id);
    await request(`searches/${id}`, { method: "DELETE", keepalive: true }).catch((error) =>
      say($("#recent .problem"), error.message),
    );
    const open = searchInAddress();
    if (open)
      await request(`searches/${open}`).catch((error) => error.status === 404 && onOpen(null));
    refresh();
  }

  /** @param {RecentSearch} search */
  function row(search) {
    const { id, time, found, summary, is_provisional: isProvisional } = search;
    const isOpen = id === searchInAddress();
    const isNamed = found && !isProvisional;
    const link = element(
      "a",
      // Where the address stays as it is, the browser would do nothing.
      {
        href: addressOf(id),
        ariaCurrent: isOpen ? "page" : null,
        onclick: () => void (id === searchInAddress() && onOpen(id)),
      },
      element("span", { className: "cut" }, titleOf(search)),
      element("span", { className: "muted" }, timeOrDate(time)),
      element(
        "span",
        { className: isNamed ? "cut outcome" : "cut muted" },
        isNamed ? songTitle(found) : summary,
      ),
    );
    const remove = element(
      "button",
      { className: "quiet", ariaLabel: `Delete ${titleOf(search)}`, title: "Delete" },
      "×",
    );
    remove.onclick = (event) => isSecondClick(event) || setDeleting(id, true);
    return element("li", {}, link, remove);
  }

  /** @param {RecentSearch} search */
  const deletedRow = (search) =>
    element(
      "li",
      { className: "deleted" },
      element("button", { onclick: () => setDeleting(search.id, false) }, "Undo"),
      element("span", { className: "cut muted", role: "status" }, `Deleted ${titleOf(search)}`),
    );

  addEventListener("pagehide", () => [...deleting.keys()].forEach(forget));
  return { refresh };
}

/** @param {RecentSearch} search */
function titleOf({ name, query, is_related: isRelated, is_tracklist: isTracklist }) {
  if (isRelated) return `Related to ${name}`;
  if (isTracklist) return `Tracks of ${name}`;
  return query.song === null ? name : `${name}, from ${formatLength(query.start)}`;
}
