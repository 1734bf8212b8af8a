// Guesses with little chance. They get a line each, folded away.

import { element } from "./dom.js";
import { placeList } from "./places.js";
import { count } from "./words.js";

let wasOpen = false;

/** The list of these {song, start, end}, in an array that is empty if there are none. */
export function longShots(places) {
  const list = element(
    "details",
    { className: "long-shots", open: wasOpen, ontoggle: () => (wasOpen = list.open) },
    element(
      "summary",
      { className: "muted" },
      `${count(places.length, "long shot")}, with little chance`,
    ),
    ...placeList(places),
  );
  return places.length ? [list] : [];
}
