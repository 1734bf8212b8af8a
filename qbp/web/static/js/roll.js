// A small piano roll, with each note's name on it.

import { scale } from "./canvas.js";
import { element, isSecondClick, percent } from "./dom.js";
import { noteName } from "./words.js";

const [LEAST_SEMITONES, LEAST_PX] = [9, 300];
const NAME_PX = 30;
// Notes that start within this time are struck together.
export const CHORD_S = 0.06;

/**
 * Draw notes {start, end, pitch} in `roll`, as buttons if there is an `onRemove(note)`.
 * Returns a function from a time to its share of the roll's whole width.
 */
export function fillRoll(roll, notes, { pxPerS, onRemove = null }) {
  const pxAt = timeAxis(notes, pxPerS);
  const width = Math.max(LEAST_PX, ...notes.map(({ end }) => pxAt(end) + NAME_PX));
  const x = (time) => pxAt(time) / width;
  const [low, high] = [Math.min, Math.max].map((pick) => pick(...notes.map(({ pitch }) => pitch)));
  const margin = Math.max(LEAST_SEMITONES - (high - low), 0) / 2;
  const y = scale(high + margin, low - margin, 0, 1);
  const sheet = element(
    "div",
    {},
    ...notes.map((note, index) => {
      const name = noteName(note.pitch);
      const removable = onRemove && {
        ariaLabel: `Remove ${name}`,
        title: `Remove ${name}`,
        tabIndex: index ? -1 : 0,
        onkeydown: moveFocus,
        // The next note moves under the pointer.
        onclick: (event) => isSecondClick(event) || onRemove(note),
      };
      const bar = element(onRemove ? "button" : "span", { className: "note", ...removable }, name);
      Object.assign(bar.style, {
        left: percent(x(note.start)),
        width: percent(x(note.end) - x(note.start)),
      });
      bar.style.setProperty("--depth", String(y(note.pitch)));
      return bar;
    }),
  );
  sheet.style.minWidth = `${width}px`;
  roll.replaceChildren(...(notes.length ? [sheet] : []));
  return x;
}

/** The roll is one stop for the Tab key. */
function moveFocus({ key, target }) {
  ({ ArrowLeft: target.previousElementSibling, ArrowRight: target.nextElementSibling })[
    key
  ]?.focus();
}

/** As in a printed score, quick notes get more room than their time, so that all can be read. */
function timeAxis(notes, pxPerS) {
  const stops = [];
  for (const time of notes.map(({ start }) => start).sort((a, b) => a - b)) {
    const last = stops.at(-1);
    if (!last) stops.push({ time, px: 0 });
    else if (time - last.time > CHORD_S)
      stops.push({ time, px: last.px + Math.max((time - last.time) * pxPerS, NAME_PX) });
  }
  return (time) => {
    const at = Math.max(
      stops.findLastIndex((stop) => stop.time <= time),
      0,
    );
    const [from, to = { time: from.time + 1, px: from.px + pxPerS }] = [stops[at], stops[at + 1]];
    return scale(from.time, to.time, from.px, to.px)(time);
  };
}
