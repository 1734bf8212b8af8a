// The current phrase, wherever it came from.

import { getJson, isPassing, latestOnly, postJson, upload } from "./api.js";
import { $, reveal, say } from "./dom.js";
import { save } from "./download.js";
import { LIMITS } from "./limits.js";
import { stopWithin } from "./player.js";
import { setUpTrimmer } from "./trimmer.js";
import { songTitle } from "./words.js";

// For the files that the page makes itself.
const SUFFIXES = { "audio/wav": ".wav", "audio/midi": ".mid" };
const FIRST_SELECTION = { start: 0, end: 8 };

/** `onNew(isWhole)` is called for each new phrase. One that is whole needs no trimming. */
export function setUpPhrase({ onNew, onTrim, onEnter }) {
  const nextAttempt = latestOnly();
  const trimmer = setUpTrimmer({ onTrim, onEnter });
  const onProblem = (message) => say($("#phrase-problem"), message);
  let current = null;

  /** `find(signal)` gives the {id, duration} of a song or a phrase, as `kind` says. */
  async function load(
    kind,
    name,
    find,
    { stretch = null, onFailure = (error) => onProblem(error.message) } = {},
  ) {
    const signal = nextAttempt();
    onProblem(null);
    say($("#phrase-status"), `Opening ${name}…`);
    try {
      const { id, duration, understood } = await find(signal);
      const path = `${kind}s/${id}`;
      const peaks =
        current?.path === path ? current.peaks : await getJson(`${path}/waveform`, { signal });
      const isWhole = kind === "phrase" && duration < LIMITS.phraseS;
      stopWithin($("#phrase"));
      $("#unsent").hidden ||= !stretch;
      current = { path, name, peaks, isWhole, source: { [kind]: id } };
      $("#phrase-name").textContent = name;
      say($("#understood"), understood);
      Object.assign($("#phrase"), { hidden: false, className: isWhole ? "card" : "card long" });
      const { start, end } = stretch ?? (isWhole ? { start: 0 } : FIRST_SELECTION);
      trimmer.load({ path, peaks, duration }, start, end ?? duration);
      return true;
    } catch (error) {
      if (!signal.aborted) onFailure(error);
      return false;
    } finally {
      if (!signal.aborted) say($("#phrase-status"), null);
    }
  }

  async function open(kind, name, find, how) {
    if (!(await load(kind, name, find, how))) return;
    onNew(current.isWhole);
    if (!current.isWhole) reveal($("#phrase"));
  }

  function close() {
    nextAttempt();
    stopWithin($("#phrase"));
    say($("#phrase-status"), null);
    $("#phrase").hidden = true;
  }

  /** What the server cannot take now stays here, since a recording has no other copy. */
  function onFile(file) {
    function onFailure(error) {
      $("#unsent").hidden = !isPassing(error);
      if (!isPassing(error)) return onProblem(error.message);
      $("#unsent p").textContent =
        `${file.name} could not be sent, and is kept on this page. ${error.message}`;
      $("#send-again").onclick = () => onFile(file);
      $("#save-unsent").onclick = () =>
        save(file, /\.\w+$/.test(file.name) ? file.name : file.name + (SUFFIXES[file.type] ?? ""));
    }
    return open("phrase", file.name, (signal) => upload(file, signal), { onFailure });
  }

  const typed = (notes) => (signal) => postJson("phrases/notes", { notes }, { signal });

  return {
    source: () => current.source,
    name: () => current.name,
    selection: trimmer.selection,
    close,
    onProblem,
    /**
     * Bring back the phrase of a search that has its answer.
     * @param {Search} search
     */
    restore({ name, names, understood, duration, query, related, tracks }) {
      const [kind, id] = query.song === null ? ["phrase", query.phrase] : ["song", query.song];
      if (current?.source[kind] !== id) close();
      const find = query.notes === null ? () => ({ id, duration, understood }) : typed(query.notes);
      return load(kind, names.length > 1 ? names[0] : name, find, {
        stretch: related || tracks ? null : query,
      });
    },
    onSong: (song) => open("song", songTitle(song), () => song),
    onExample: (example) => open("phrase", example.name, () => example),
    onTyped: (notes) => open("phrase", notes, typed(notes)),
    onFile,
  };
}
