// The current phrase, wherever it came from.

import { getJson, latestOnly, postJson } from "./api.js";
import { $, reveal, say } from "./dom.js";
import { stopWithin } from "./player.js";
import { LONGEST_S } from "./selection.js";
import { setUpTrimmer } from "./trimmer.js";
import { songTitle } from "./words.js";

const FIRST_SELECTION = { start: 0, end: 8 };

/** `onNew(isWhole)` is called for each new phrase. One that is whole needs no trimming. */
export function setUpPhrase({ onNew, onTrim, onEnter }) {
  const nextAttempt = latestOnly();
  const trimmer = setUpTrimmer({ onTrim, onEnter });
  const onProblem = (message) => say($("#phrase-problem"), message);
  let current = null;

  /** `find(signal)` gives the {id, duration} of a song or a phrase, as `kind` says. */
  async function load(kind, name, find, stretch) {
    const signal = nextAttempt();
    onProblem(null);
    say($("#phrase-status"), `Opening ${name}…`);
    try {
      const { id, duration, understood } = await find(signal);
      const path = `${kind}s/${id}`;
      const peaks = current?.path === path ? current.peaks : await getJson(`${path}/waveform`, { signal });
      const isWhole = kind === "phrase" && duration < LONGEST_S;
      stopWithin($("#phrase"));
      current = { path, peaks, isWhole, source: { [kind]: id } };
      $("#phrase-name").textContent = name;
      say($("#understood"), understood);
      Object.assign($("#phrase"), { hidden: false, className: isWhole ? "card" : "card long" });
      const { start, end } = stretch ?? (isWhole ? { start: 0 } : FIRST_SELECTION);
      trimmer.load({ path, peaks, duration }, start, end ?? duration);
      return true;
    } catch (error) {
      if (!signal.aborted) onProblem(error.message);
      return false;
    } finally {
      if (!signal.aborted) say($("#phrase-status"), null);
    }
  }

  async function open(kind, name, find) {
    if (!(await load(kind, name, find))) return;
    onNew(current.isWhole);
    if (!current.isWhole) reveal($("#phrase"));
  }

  function close() {
    nextAttempt();
    stopWithin($("#phrase"));
    say($("#phrase-status"), null);
    $("#phrase").hidden = true;
  }

  const typed = (notes) => (signal) => postJson("phrases/notes", { notes }, { signal });

  return {
    source: () => current.source,
    selection: trimmer.selection,
    close,
    onProblem,
    /** Bring back the phrase of a search that has its answer. */
    restore({ name, duration, query, related }) {
      const [kind, id] = query.song === null ? ["phrase", query.phrase] : ["song", query.song];
      if (current?.source[kind] !== id) close();
      return load(kind, name, query.notes === null ? () => ({ id, duration }) : typed(query.notes), related ? null : query);
    },
    onSong: (song) => open("song", songTitle(song), () => song),
    onExample: (example) => open("phrase", example.name, () => example),
    onTyped: (notes) => open("phrase", notes, typed(notes)),
    onFile: (file) =>
      open("phrase", file.name, (signal) =>
        getJson(`phrases?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file, signal }),
      ),
  };
}
