// A search's answer: its songs, or what was heard if there are none.

import { latestOnly } from "./api.js";
import { $, element } from "./dom.js";
import { heardCard } from "./heard.js";
import { hitsCard } from "./hits.js";
import { longShots } from "./long-shots.js";
import { placeList } from "./places.js";
import { stopWithin } from "./player.js";
import { relatedCard } from "./related.js";
import { songCard } from "./song-card.js";
import { tracksCard } from "./tracks.js";
import { isLikely, likeness } from "./words.js";

const NO_PLAGIARISM =
  "Songs share passages for many reasons. A shared passage is no finding of plagiarism.";
const NOTHING_SHARED =
  "No tune, bass line or passage of this song turned up anywhere else in your library.";
const nextAnswer = latestOnly();

/** Gives a signal that the next answer aborts. */
export function clearAnswer() {
  stopWithin($("#found"));
  $("#found").replaceChildren();
  $("#found").classList.remove("early");
  return nextAnswer();
}

/**
 * `before` has the songs' chances, by id, from when the search had a phrase less.
 * @param {Search} found
 * @param {Map<number, number>} before
 */
export function showAnswer(found, before) {
  const signal = clearAnswer();
  if (found.tracks) $("#found").append(tracksCard(found));
  else if (found.related) showRelated(found);
  else showHits(found, before, signal);
}

/**
 * While the search goes on, its hits can be heard, but not yet explained.
 * @param {Hit[]} hits
 */
export function showEarlyAnswer(hits) {
  const songs = bySong(hits.filter((hit) => !hit.is_long_shot));
  if (!songs.length) return false;
  clearAnswer();
  $("#found").classList.add("early");
  for (const own of songs) {
    const { song, song_confidence: chance, verdict } = own[0];
    const places = own.map((hit) => ({ ...hit, about: likeness(hit) }));
    $("#found").append(songCard(song, { chance, verdict, word: "Found" }, ...placeList(places)));
  }
  return true;
}

/**
 * In the order of the command line's table: the likeliest song first, and in it the best place.
 * @template {Hit} Kind
 * @param {Kind[]} hits
 * @returns {Kind[][]}
 */
function bySong(hits) {
  const songs = new Map();
  for (const hit of hits) {
    const key = `${hit.song.id} ${hit.song.name}`;
    songs.set(key, [...(songs.get(key) ?? []), hit]);
  }
  return [...songs.values()].sort((a, b) => b[0].song_confidence - a[0].song_confidence);
}

/** @type {(found: Search, before: Map<number, number>, signal: AbortSignal) => void} */
function showHits(found, before, signal) {
  const hits = found.hits.map((hit, number) => ({ ...hit, search: found.id, number }));
  const isAnyLikely = hits.some((hit) => isLikely(hit.verdict));
  if (!isAnyLikely && !found.is_provisional) $("#found").append(heardCard(found.id, signal));
  const card = (own, rank) =>
    hitsCard(own, { isOpen: !rank && isAnyLikely, signal, before: before.get(own[0].song.id) });
  $("#found").append(
    ...bySong(hits.filter((hit) => !hit.is_long_shot)).map(card),
    ...longShots(bySong(hits.filter((hit) => hit.is_long_shot)).flat()),
  );
}

/** @param {Search} found */
function showRelated(found) {
  const cards = found.related.filter(({ verdict }) => verdict !== "long shot");
  const rest = found.related.filter((other) => !cards.includes(other) && other.passages.length);
  $("#found").append(
    ...cards.map((other) => relatedCard(other, found)),
    element("p", { className: "muted" }, cards.length ? NO_PLAGIARISM : NOTHING_SHARED),
    ...longShots(rest.map(({ song, passages }) => ({ song, ...passages[0] }))),
  );
}
