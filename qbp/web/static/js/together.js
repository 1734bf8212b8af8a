// The earlier phrases, which the song must hold as well as the current one.

import { $, element, reveal } from "./dom.js";
import { LIMITS } from "./limits.js";

// The methods that can weigh several phrases.
const METHODS = ["gap", "scan"];

/** `onRemoved` is called when one is taken out of a search that has been made. */
export function setUpTogether({ onRemoved }) {
  /** @type {{name: string, source: Source}[]} */
  let phrases = [];
  /** @type {Map<number, number>} Each song's chance before the last phrase was added. */
  let before = new Map();
  let isWaiting = false;

  function show() {
    $("#together").hidden = !phrases.length;
    $("#together h2").textContent = isWaiting
      ? "Now give another part of the same song. It is searched together with:"
      : "Searched together with:";
    $("#together .chips").replaceChildren(
      ...phrases.map((one) =>
        element(
          "button",
          {
            className: "cut",
            ariaLabel: `Leave out ${one.name}`,
            title: "Leave out",
            onclick: () => remove(one),
          },
          `× ${one.name}`,
        ),
      ),
    );
  }

  function remove(gone) {
    set(
      phrases.filter((one) => one !== gone),
      isWaiting && phrases.length > 1,
    );
    if (!$("#phrase").hidden) onRemoved();
  }

  function set(others, waits = false) {
    [phrases, isWaiting, before] = [others, waits, new Map()];
    show();
  }

  /** @param {Search} search */
  function phrasesOf({ names, query }) {
    const { phrase, song, notes, start, end, track } = query;
    return [{ phrase, song, notes, start, end, track }, ...query.together].map((source, at) => ({
      name: names[at],
      source,
    }));
  }

  return {
    sources: () => phrases.map(({ source }) => source),
    before: () => before,
    isWaiting: () => isWaiting,
    clear: () => set([]),
    /** @param {Search} search */
    restore: (search) => set(phrasesOf(search).slice(1)),
    /** @param {Search} search */
    couldNarrow({ hits, names, query, related, tracks }) {
      const found = new Set(
        hits.filter(({ verdict }) => verdict === "found").map(({ song }) => song.id),
      );
      return (
        !related &&
        !tracks &&
        found.size !== 1 &&
        names.length < LIMITS.phrases &&
        METHODS.includes(query.method)
      );
    },
    /**
     * Keep this search's phrases for the next one.
     * @param {Search} search
     */
    keep(search) {
      set(phrasesOf(search), true);
      before = new Map(search.hits.map((hit) => [hit.song.id, hit.song_confidence]));
      reveal($(".tabs"));
      $(".tabs [aria-selected=true]").focus({ preventScroll: true });
    },
    /** A phrase that was not asked for starts afresh. */
    takeNew() {
      if (!isWaiting) return set([]);
      isWaiting = false;
      show();
    },
  };
}
