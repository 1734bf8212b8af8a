// Each search has an address, so that reload, Back, Forward and bookmarks work.

const DRAFT = "draft";

export const addressOf = (id) => `#search=${id}`;

export const EXPLORE = "#explore";

export const searchInAddress = () => location.hash.match(/^#search=(\w+)$/)?.[1] ?? null;

/** Null is for a phrase that has no answer yet. Its search will take over that step of Back. */
export function showAddress(id, { replace = false } = {}) {
  if (id === searchInAddress() && location.hash !== EXPLORE) return;
  const step = replace || history.state === DRAFT ? "replaceState" : "pushState";
  history[step](id ? null : DRAFT, "", id ? addressOf(id) : location.pathname);
}
