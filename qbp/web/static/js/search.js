// Ask the server, one question at a time, and keep the phrase, the answer and the address in step.

import { EXPLORE, searchInAddress, showAddress } from "./address.js";
import { clearAnswer, showAnswer, showEarlyAnswer } from "./answer.js";
import { getJson, latestOnly, postJson } from "./api.js";
import { $, clearProblems, reveal } from "./dom.js";
import { download } from "./download.js";
import { groupsSection, themesSection } from "./explore.js";
import { followProgress } from "./progress.js";
import { isBusy, showState, showStateOf } from "./results.js";
import { setUpTogether } from "./together.js";

const MORE_GUESSES = 10;
const SETTLE_MS = 300;
const DOING = {
  searches: "Searching…",
  related: "Comparing it with your library…",
  tracklists: "Listening to all of it…",
};

/** @param {Search} found */
const routeOf = (found) => (found.tracks ? "tracklists" : found.related ? "related" : "searches");

/** `onSettled` is called whenever the address or the list of past searches may have changed. */
export function setUpSearch({ phrase, options, onSettled }) {
  const nextSignal = latestOnly();
  const together = setUpTogether({ onRemoved: () => search() });
  const pageTitle = document.title;
  /** @type {Search | null} */
  let shown = null;
  // Of what is shown or on its way.
  let route = "searches";
  let settling;
  // What Start would do.
  let onConsent = null;

  function nextAttempt() {
    clearTimeout(settling);
    onConsent = null;
    return nextSignal();
  }

  /** @param {Search} found */
  function show(found, how) {
    [shown, route] = [found, routeOf(found)];
    showAnswer(found, together.before());
    showStateOf(found, { couldNarrow: together.couldNarrow(found) });
    document.title = `${found.name} · qbp`;
    showAddress(found.id, how);
    onSettled();
  }

  function showNothing(summary = "", problem = null) {
    [shown, route] = [null, "searches"];
    clearAnswer();
    showState(summary, { problem });
    document.title = pageTitle;
    onSettled();
  }

  function leave(summary = "", problem = null) {
    nextAttempt();
    showAddress(null);
    showNothing(summary, problem);
  }

  function onHits(hits) {
    if (showEarlyAnswer(hits)) showState("The first answer. Still searching…", { busy: true });
  }

  /** @param {keyof DOING} wanted */
  async function ask(wanted, query, { inView = false, replace = false, isAgreed = false } = {}) {
    const signal = nextAttempt();
    const isForPhrase = wanted === "searches";
    if (isForPhrase && !isAgreed && (await options.needsConsent())) {
      if (signal.aborted) return;
      if (isBusy()) leave();
      onConsent = () => ask(wanted, query, { inView: true, replace, isAgreed: true });
      return;
    }
    if (signal.aborted) return;
    route = wanted;
    clearProblems();
    if (!isForPhrase) together.clear();
    showState(DOING[route], { busy: true });
    const progress = followProgress(
      signal,
      isForPhrase ? { expectedSeconds: options.expectedSeconds(), onHits } : {},
    );
    if (inView) reveal($("#results"));
    try {
      show(await postJson(`${route}?ticket=${progress.ticket}`, query, { signal }), { replace });
    } catch (error) {
      if (!signal.aborted) leave("The search failed", error.message);
    }
    progress.stop();
    options.refreshCosts();
    if (inView && !signal.aborted) reveal($("#results"));
  }

  const search = (how = {}) =>
    ask(
      "searches",
      {
        ...phrase.source(),
        ...phrase.selection(),
        ...options.query(),
        together: together.sources(),
      },
      how,
    );

  /** The question that is shown, in place of its answer. */
  function askAgain(top = shown.query.top) {
    const whole = { song: shown.query.song, phrase: shown.query.phrase };
    const queries = {
      searches: { ...shown.query, top },
      related: { ...whole, top },
      tracklists: whole,
    };
    ask(routeOf(shown), queries[routeOf(shown)], { replace: true });
  }

  function soon() {
    clearTimeout(settling);
    onConsent = null;
    if (!options.isCostly()) settling = setTimeout(search, SETTLE_MS);
  }

  /** @param {Search} found */
  function showWithPhrase(found) {
    together.restore(found);
    show(found);
    options.restore(found.query);
    return phrase.restore(found);
  }

  async function explore(signal) {
    const shownSignal = clearAnswer();
    const sections = {
      groups: groupsSection,
      themes: (themes) => themesSection(themes, { signal: shownSignal, onFile: phrase.onFile }),
    };
    $("#found").classList.add("early");
    for (const [kind, section] of Object.entries(sections)) {
      showState(`Looking for ${kind === "groups" ? "copies and versions" : "themes"}…`, {
        busy: true,
      });
      reveal($("#results"));
      const progress = followProgress(signal);
      const found = await getJson(`${kind}?ticket=${progress.ticket}`, {
        method: "POST",
        signal,
      }).finally(progress.stop);
      $("#found").append(...section(found));
    }
    showState("Your library");
  }

  /** Show a past search, the exploration if the address says so, or the page as it starts. */
  async function reopen(id = searchInAddress()) {
    const signal = nextAttempt();
    clearProblems();
    try {
      if (id) {
        await showWithPhrase(await getJson(`searches/${id}`, { signal }));
        return signal.aborted || reveal($("#results"));
      }
      phrase.close();
      together.clear();
      showNothing();
      if (location.hash === EXPLORE) await explore(signal);
      else showAddress(null, { replace: true });
    } catch (error) {
      if (signal.aborted) return;
      phrase.close();
      showNothing(
        id ? "That search cannot be shown" : "The library cannot be explored",
        error.message,
      );
    }
  }

  /** A song of the answer may have moved, gone or come back. */
  async function followSongs() {
    const before = shown;
    const now = await getJson(`searches/${before.id}`).catch(() => before);
    if (shown === before && !isBusy() && JSON.stringify(now) !== JSON.stringify(before)) show(now);
  }

  $("#search").onclick = () => search({ inView: true });
  $("#relate").onclick = () => ask("related", phrase.source(), { inView: true });
  $("#list-tracks").onclick = () => ask("tracklists", phrase.source(), { inView: true });
  $("#explore").onclick = () => (location.hash === EXPLORE ? reopen() : (location.hash = EXPLORE));
  $("#working button").onclick = () => leave("Cancelled");
  $("#save-phrase").onclick = () =>
    download(`searches/${shown.id}/phrase`, $("#save-phrase"), $("#search-problem"));
  $("#more").onclick = () => askAgain((shown.related ?? shown.hits).length + MORE_GUESSES);
  $("#narrow button").onclick = () => {
    phrase.close();
    together.keep(shown);
    $("#narrow").hidden = true;
  };

  return {
    now: () => search({ inView: true }),
    start: () => (onConsent ? onConsent() : search({ inView: true, isAgreed: true })),
    soon,
    onOptions: () => route === "searches" && soon(),
    onNewPhrase(isWhole) {
      together.takeNew();
      if (isWhole) search({ inView: true });
      else leave();
    },
    beginLive() {
      phrase.close();
      if (!together.isWaiting()) together.clear();
      leave();
      return { options: options.ranges(), signal: nextAttempt() };
    },
    /** @param {Search} found */
    async endLive(found) {
      if (!together.isWaiting()) return showWithPhrase(found);
      together.takeNew();
      options.restore(found.query);
      if (await phrase.restore(found)) search({ inView: true });
    },
    onLibrary({ isIndexing, hasChanged }) {
      if (hasChanged) options.refreshCosts();
      if (!shown || isBusy()) return;
      if (shown.is_provisional && !isIndexing && !onConsent) askAgain();
      else if (hasChanged) followSongs();
    },
    /** After the server was away, a search that could not be shown may open. */
    onServerBack: () => !shown && searchInAddress() && reopen(),
    reopen,
  };
}
