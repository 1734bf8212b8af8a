// The keys on the screen, and the computer's keys that stand for them.

import { $, clamp, element, isFrom, percent } from "./dom.js";
import { noteName } from "./words.js";

const N_WHITE_KEYS = 11;
// Each semitone's centre, in white keys. Black keys lie on the whole numbers.
const CENTRES = [0.5, 1, 1.5, 2, 2.5, 3.5, 4, 4.5, 5, 5.5, 6, 6.5, 7.5, 8, 8.5, 9, 9.5, 10.5];
const LETTERS = [..."AWSEDFTGYHUJKOLP;'"];
// By position, so that they lie like a piano's on any layout.
const CODES = LETTERS.map(
  (letter) => ({ ";": "Semicolon", "'": "Quote" })[letter] ?? `Key${letter}`,
);
const VELOCITY = 90;

/** Returns a function that shows whether a pitch is down. */
export function setUpPiano({ press, release }) {
  const held = new Map();
  let lowest = 60;

  function down(holder, step, time) {
    if (held.has(holder)) return;
    held.set(holder, lowest + step);
    press(lowest + step, VELOCITY, time);
  }

  function up(holder, time) {
    if (held.has(holder)) release(held.get(holder), time);
    held.delete(holder);
  }

  const keys = CENTRES.map((centre, step) => {
    const black = Number.isInteger(centre);
    const width = black ? 0.64 : 1;
    const key = element("button", { className: black ? "black" : "", tabIndex: -1 });
    key.dataset.key = LETTERS[step];
    key.style.left = percent((centre - width / 2) / N_WHITE_KEYS);
    key.style.width = percent(width / N_WHITE_KEYS);
    key.onpointerdown = (event) => down(event.pointerId, step, event.timeStamp);
    return key;
  });

  function moveOctave(by) {
    lowest = clamp(lowest + 12 * by, 24, 84);
    keys.forEach((key, step) => {
      key.ariaLabel = noteName(lowest + step);
      key.textContent = step % 12 ? key.ariaLabel.slice(0, -1) : key.ariaLabel;
    });
  }

  $("#piano").append(...keys);
  $("#octave-down").onclick = () => moveOctave(-1);
  $("#octave-up").onclick = () => moveOctave(1);
  moveOctave(0);
  addEventListener("keydown", (event) => {
    const taken = event.ctrlKey || event.metaKey || event.altKey || isFrom(event, "input, select");
    if ($("#keys-panel").hidden || taken) return;
    if (CODES.includes(event.code)) {
      event.preventDefault();
      down(event.code, CODES.indexOf(event.code), event.timeStamp);
    } else if (!event.repeat) moveOctave({ KeyZ: -1, KeyX: 1 }[event.code] ?? 0);
  });
  addEventListener("keyup", (event) => up(event.code, event.timeStamp));
  const lift = (/** @type {PointerEvent} */ event) => up(event.pointerId, event.timeStamp);
  addEventListener("pointerup", lift);
  addEventListener("pointercancel", lift);
  addEventListener("blur", (event) => held.forEach((_, holder) => up(holder, event.timeStamp)));
  return (pitch, isDown) => keys[pitch - lowest]?.classList.toggle("down", isDown);
}
