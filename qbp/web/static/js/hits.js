// One song's card, with the places where the phrase sounds. One place at a time is open.

import { element, problemBox, say } from "./dom.js";
import { hitDetail } from "./hit-detail.js";
import { practice } from "./hit-sounds.js";
import { songCard } from "./song-card.js";
import { timeline } from "./timeline.js";
import {
  barsOf,
  chanceText,
  formatSpan,
  likeness,
  partThatFits,
  placeInAlbum,
  songTitle,
} from "./words.js";

const HEADINGS = ["Where", "Your phrase, against the song", "Chance"];
/** @type {{song: number, detail: OpenHit, close: () => void} | null} */
let opened = null;

/**
 * @param {ShownHit[]} hits
 * @param {{isOpen: boolean, signal: AbortSignal, before?: number}} how
 */
export function hitsCard(hits, { isOpen, signal, before }) {
  const { song, song_confidence: chance, verdict } = hits[0];
  const problem = problemBox();
  // While a hit is open its speed holds for the whole song, and its loop moves to the press.
  const manner = (from) =>
    opened?.song === song.id ? { ...practice, loopTo: from + opened.detail.length } : {};
  const sound = {
    song: song.id,
    source: `songs/${song.id}/audio`,
    title: songTitle(song),
    duration: song.duration,
  };
  const { strip, marks } = timeline(sound, hits, (message) => say(problem, message), manner);
  signal.addEventListener("abort", () => opened?.close());
  return songCard(
    song,
    { chance, verdict, word: "Found", before },
    ...(song.is_missing ? [] : [strip, problem]),
    element(
      "div",
      { className: "hit-row headings", ariaHidden: "true" },
      ...HEADINGS.map((text) => element("span", {}, text)),
    ),
    element(
      "ul",
      { className: "hits" },
      ...hits.map((hit, rank) =>
        hitItem(hit, hits, marks[rank], isOpen && !rank && !song.is_missing),
      ),
    ),
  );
}

/** @type {(hit: ShownHit, songHits: ShownHit[], mark: HTMLElement, isOpen: boolean) => HTMLElement} */
function hitItem(hit, songHits, mark, isOpen) {
  const row = hitRow(hit);
  const item = element("li", { className: hit.confident ? "hit" : "hit guess" }, row);
  const facts = [
    barsOf(hit),
    hit.phrase && `For “${hit.phrase}”`,
    hit.partial && partThatFits(hit),
    hit.track_number !== null && placeInAlbum(hit),
  ];
  item.append(
    ...facts.filter(Boolean).map((fact) => element("p", { className: "muted track" }, fact)),
  );
  row.disabled = hit.song.id < 0;

  function open() {
    opened?.close();
    const detail = hitDetail(hit, songHits);
    item.append(detail.panel);
    row.ariaExpanded = "true";
    mark.classList.add("open");
    function close() {
      detail.close();
      row.ariaExpanded = "false";
      mark.classList.remove("open");
      opened = null;
    }
    opened = { song: hit.song.id, detail, close };
    return detail;
  }

  mark.onclick = () => open().playMix();
  row.onclick = () => {
    if (row.ariaExpanded === "true") return opened.close();
    open().playMix();
    row.scrollIntoView({ block: "nearest" }); // Closing a hit above may have pulled this one away.
  };
  if (isOpen) open();
  return item;
}

/** @param {Hit} hit */
function hitRow(hit) {
  const sureness = [
    hit.confident ? "" : "guess",
    hit.confidence === null ? "" : chanceText(hit.confidence),
  ];
  return element(
    "button",
    { className: "hit-row", ariaExpanded: "false" },
    element("span", {}, formatSpan(hit.start, hit.end)),
    element("span", {}, likeness(hit)),
    element("span", { className: "sureness" }, sureness.filter(Boolean).join(" · ") || "match"),
  );
}
