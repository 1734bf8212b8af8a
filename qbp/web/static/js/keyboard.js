// Collects the notes played on the piano or on a MIDI keyboard, or typed, into a phrase.

import { $, $button, $input, isFrom } from "./dom.js";
import { midiFile } from "./midi-file.js";
import { connectMidi } from "./midi-input.js";
import { setUpPiano } from "./piano.js";
import { CHORD_S, fillRoll } from "./roll.js";
import { kept } from "./kept.js";
import { strike } from "./synth.js";
import { count, noteName } from "./words.js";

// A longer rest is somebody looking for the next note, and shrinks to a breath.
const [LONGEST_REST_S, BREATH_S] = [2, 0.15];
const SHORTEST_NOTE_S = 0.03;
const [PX_PER_S, NOTES_IN_NAME] = [80, 10];

export function setUpKeyboard({ onFile, onTyped, onProblem }) {
  const [panel, roll, piano] = [$("#keys-panel"), $("#roll"), $("#piano")];
  const sounding = new Map();
  const [keptNotes, keptText, typed] = [kept("notes"), kept("typed"), $input("#typed-notes")];
  const before = [];
  let notes = [];
  // The events' clock minus the phrase's, or null if the next note is to follow the last at once.
  let lag = null;

  function press(pitch, velocity, timeMs) {
    release(pitch, timeMs);
    const last = Math.max(0, ...notes.map(({ end }) => end));
    if (!sounding.size && (lag === null || timeMs / 1000 - lag - last > LONGEST_REST_S))
      lag = timeMs / 1000 - last - BREATH_S;
    sounding.set(pitch, { start: timeMs / 1000 - lag, velocity, damp: strike(pitch, velocity) });
    showKey(pitch, true);
    piano.focus({ preventScroll: true }); // Or Enter would press whichever button was used last.
  }

  function release(pitch, timeMs) {
    if (!sounding.has(pitch)) return;
    const { start, velocity, damp } = sounding.get(pitch);
    sounding.delete(pitch);
    damp();
    showKey(pitch, false);
    before.push(notes);
    show([
      ...notes,
      { start, end: Math.max(timeMs / 1000 - lag, start + SHORTEST_NOTE_S), pitch, velocity },
    ]);
    roll.scrollLeft = roll.scrollWidth;
  }

  function edit(edited) {
    if (!sounding.size) lag = null;
    show(edited);
    piano.focus({ preventScroll: true });
  }

  function change(changed) {
    before.push(notes);
    edit(changed);
  }

  function show(shown) {
    notes = shown;
    keptNotes.set(notes);
    const { scrollLeft } = roll;
    fillRoll(roll, notes, { pxPerS: PX_PER_S, onRemove: (note) => change(without(notes, note)) });
    roll.scrollLeft = scrollLeft;
    $("#keys-status").textContent = notes.length
      ? `${count(notes.length, "note")}. Press one to remove it.`
      : "";
    $button("#use-notes").disabled = $button("#clear-notes").disabled = !notes.length;
    $button("#undo-note").disabled = !before.length;
  }

  const undo = () => before.length && edit(before.pop());
  const search = () => notes.length && onFile(midiFile(notes, nameOf(notes)));
  const showKey = setUpPiano({ press, release });
  $("#connect-midi").onclick = () =>
    connectMidi({
      press: (pitch, velocity, timeMs) => panel.hidden || press(pitch, velocity, timeMs),
      release,
      onProblem,
    });
  $("#undo-note").onclick = undo;
  $("#clear-notes").onclick = () => change([]);
  $("#use-notes").onclick = search;
  $("#typed").onsubmit = (event) => {
    event.preventDefault();
    onTyped(typed.value);
  };
  typed.value = keptText.get() ?? "";
  typed.oninput = () => {
    keptText.set(typed.value);
    onProblem(null);
  };
  addEventListener("keydown", (event) => {
    if (panel.hidden || isFrom(event, "input, select")) return;
    if (event.key === "Backspace") undo();
    else if (event.key === "Enter" && isFrom(event, "body, #keys-tab, #piano, #piano *")) search();
    else return;
    event.preventDefault();
  });
  show(keptNotes.get() ?? []);
}

/** The later notes move up to fill its place, unless it was one of a chord. */
function without(notes, gone) {
  const others = notes.filter((note) => note !== gone);
  const next = Math.min(
    ...others.map(({ start }) => start).filter((start) => start > gone.start - CHORD_S),
  );
  const hole = next - gone.start > CHORD_S ? next - gone.start : 0;
  return others.map((note) =>
    note.start < next ? note : { ...note, start: note.start - hole, end: note.end - hole },
  );
}

const nameOf = (notes) =>
  notes
    .slice(0, NOTES_IN_NAME)
    .map(({ pitch }) => noteName(pitch))
    .join(" ") + (notes.length > NOTES_IN_NAME ? " …" : "");
