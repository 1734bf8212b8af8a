// Stretches of songs, a line each, to be played.

import { element, problemBox, say } from "./dom.js";
import { stretchButton } from "./player.js";
import { formatSpan, songByline, songTitle } from "./words.js";

/** @type {(button: HTMLElement, title: string, about: string) => HTMLElement} */
export const placeRow = (button, title, about) =>
  element(
    "li",
    {},
    button,
    element(
      "div",
      {},
      element("p", { className: "cut" }, title),
      element("p", { className: "muted" }, about),
    ),
  );

/**
 * The list, and the box for its errors.
 * @param {{song: Song, start: number, end: number, title?: string, about?: string}[]} places
 */
export function placeList(places) {
  const problem = problemBox();
  const onProblem = (message) => say(problem, message);
  const rows = places.map(({ song, start, end, title, about }) => {
    const button = stretchButton(formatSpan(start, end), {
      song: song.id,
      source: `songs/${song.id}/audio`,
      from: start,
      to: end,
      onProblem,
    });
    button.disabled = song.is_missing;
    return placeRow(
      button,
      title ?? songTitle(song),
      (!song.is_missing && about) || songByline(song),
    );
  });
  return [element("ul", { className: "places" }, ...rows), problem];
}
