// What the library's songs have in common: files that hold one song, and themes that recur.

import { element, problemBox, say } from "./dom.js";
import { midiFile } from "./midi-file.js";
import { placeList } from "./places.js";
import { playedRoll } from "./played-roll.js";
import { PARTS, chanceText, count, difference, reversed, songFile, songTitle } from "./words.js";

const KINDS = {
  identical: "An identical copy",
  recording: "The same recording",
  composition: "Another version",
};
const CARDS_AT_ONCE = 10;

/** @param {Group[]} groups */
export const groupsSection = (groups) =>
  section(
    groups.length
      ? `${count(groups.length, "song")} in several files`
      : "No song is in several files",
    groups,
    groupCard,
  );

/**
 * `onFile` is given a theme to search for.
 * @param {Theme[]} themes
 * @param {{signal: AbortSignal, onFile: (file: File) => void}} how
 */
export const themesSection = (themes, how) =>
  section(
    themes.length
      ? `${count(themes.length, "theme")} shared by several songs`
      : "No theme is shared by several songs",
    themes,
    (theme) => themeCard(theme, how),
  );

/** A large library has thousands, so their cards are made as they are asked for. */
function section(title, items, card) {
  const waiting = [...items];
  const more = element("button", { onclick: () => more.before(...next()) });
  function next() {
    const cards = waiting.splice(0, CARDS_AT_ONCE).map(card);
    Object.assign(more, {
      hidden: !waiting.length,
      textContent: `Show more of the other ${waiting.length.toLocaleString("en")}`,
    });
    return cards;
  }
  return [element("h3", {}, title), ...next(), more];
}

/** @param {Group} group */
function groupCard({ songs }) {
  const places = songs.map(({ song, kind, confidence }) => ({
    song,
    start: 0,
    end: song.duration,
    title: songFile(song),
    about: `${KINDS[kind]} · ${chanceText(confidence)}`,
  }));
  return element(
    "article",
    { className: "card group" },
    element("h3", { className: "cut" }, songTitle(songs[0].song)),
    ...placeList(places),
  );
}

/** @param {Theme} theme */
function themeCard({ name, part, confidence, notes, places }, { signal, onFile }) {
  const [title, problem] = [`Theme ${name}`, problemBox()];
  const { button, roll } = playedRoll(notes, `The notes of ${title}`, {
    signal,
    onProblem: (message) => say(problem, message),
  });
  const nSongs = new Set(places.map(({ song }) => song.id)).size;
  const facts = ` ${PARTS[part]} · in ${count(nSongs, "song")} · ${chanceText(confidence)}`;
  const header = element(
    "header",
    {},
    element("h3", {}, title, element("p", { className: "muted" }, facts)),
    button,
    element("button", { onclick: () => onFile(midiFile(notes, title)) }, "Search for it"),
  );
  const described = places.map((place) => ({ ...place, about: difference(reversed(place)) }));
  return element(
    "article",
    { className: "card theme" },
    header,
    roll,
    problem,
    ...placeList(described),
  );
}
