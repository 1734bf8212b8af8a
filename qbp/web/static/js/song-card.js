// The frame of every song in an answer: its cover, its names and the verdict.

import { element } from "./dom.js";
import { chanceText, isLikely, songByline, songTitle } from "./words.js";

const VERDICTS = { likely: "Likely", guess: "A guess", "long shot": "A long shot" };

/**
 * `chance` is null for a method that has none, and `before` is what it was with a phrase less.
 * `word` is for a song that is found.
 * @param {Song} song
 * @param {{chance: number | null, verdict: Hit["verdict"], word: string, before?: number}} judged
 * @param {HTMLElement[]} children
 */
export function songCard(song, { chance, verdict, word, before }, ...children) {
  const said = [
    VERDICTS[verdict] ?? word,
    chance !== null && chanceText(chance),
    before !== undefined && `was ${chanceText(before)}`,
  ];
  const header = element(
    "header",
    {},
    cover(song),
    element(
      "div",
      {},
      element("h3", { className: "cut", title: song.name }, songTitle(song)),
      element("p", { className: "cut muted" }, songByline(song)),
    ),
    element("span", { className: "verdict" }, said.filter(Boolean).join(" · ")),
  );
  return element(
    "article",
    { className: isLikely(verdict) ? "card song" : "card song guess" },
    header,
    ...children,
  );
}

/** A song with no picture keeps its initial, on a colour of its own. */
function cover(song) {
  const letters = [...songTitle(song)];
  const tile = element(
    "div",
    { className: "cover", ariaHidden: "true" },
    letters[0]?.toUpperCase() ?? "",
  );
  tile.style.setProperty(
    "--hue",
    letters.reduce((hue, letter) => (31 * hue + letter.codePointAt(0)) % 360, 0).toString(),
  );
  if (song.is_missing) return tile;
  const picture = element("img", { alt: "", onload: () => tile.replaceChildren(picture) });
  picture.src = `api/songs/${song.id}/cover`;
  return tile;
}
