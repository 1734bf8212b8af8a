// What is shown while somebody sings: their pitch, and the songs that lead.

import { colour, painted, scale } from "./canvas.js";
import { $, element, percent } from "./dom.js";
import { chanceText, isLikely, noteName, songByline, songTitle } from "./words.js";

const SHOWN_S = 8;
const LEAST_SEMITONES = 16;
const WHITE_KEYS = [0, 2, 4, 5, 7, 9, 11];
const N_LEADERS = 3;
const LABELS_PX = 30;

export function setUpLiveView() {
  const encouragement = $("#no-leader").textContent;
  let trace = [];
  let notes = [];
  let range = null;

  const repaint = painted($("#pitch canvas"), (pen, width, height) => {
    const now = Math.max(trace.at(-1)?.time ?? 0, SHOWN_S);
    const [low, high] = range ?? [52, 52 + LEAST_SEMITONES];
    const [x, y] = [scale(now - SHOWN_S, now, LABELS_PX, width - 10), scale(low, high, height, 0)];
    const row = y(0) - y(1);
    Object.assign(pen, { fillStyle: colour("accent"), globalAlpha: 0.35 });
    pen.beginPath();
    for (const note of notes)
      pen.roundRect(x(note.start), y(note.pitch + 0.5), x(note.end) - x(note.start) - 1, row, 3);
    pen.fill();
    Object.assign(pen, {
      strokeStyle: colour("accent"),
      globalAlpha: 1,
      lineWidth: 2.5,
      lineCap: "round",
      lineJoin: "round",
    });
    pen.beginPath();
    trace.forEach(({ time, pitch }, at) => {
      if (Math.abs(pitch - trace[at - 1]?.pitch) < 3) pen.lineTo(x(time), y(pitch));
      else pen.moveTo(x(time), y(pitch));
    });
    pen.stroke();
    pen.clearRect(0, 0, LABELS_PX, height);
    pen.globalCompositeOperation = "destination-over";
    for (let pitch = Math.ceil(low + 0.7); pitch < high - 0.7; pitch++) {
      if (!(row >= 11 ? WHITE_KEYS : [0, 4, 7]).includes(pitch % 12)) continue;
      pen.fillStyle = colour("line");
      pen.fillRect(LABELS_PX, y(pitch), width, 1);
      pen.fillStyle = colour("muted");
      pen.fillText(noteName(pitch), 7, y(pitch) + 4);
    }
  });

  // The view glides, and pays no heed to a few stray pitches.
  function follow() {
    const pitches = trace
      .map(({ pitch }) => pitch)
      .filter(Number.isFinite)
      .sort((a, b) => a - b);
    if (pitches.length < 3) return;
    const [low, high] = [0.05, 0.95].map((share) => pitches[Math.floor(share * pitches.length)]);
    const margin = Math.max((LEAST_SEMITONES - (high - low)) / 2, 3);
    range = [low - margin, high + margin].map((edge, at) =>
      range ? 0.8 * range[at] + 0.2 * edge : edge,
    );
  }

  /** @param {Hit[]} hits */
  function showLeaders(hits) {
    const bySong = new Map(hits.map((hit) => [hit.song.id, hit]));
    const likeliest = [...bySong.values()].sort((a, b) => b.song_confidence - a.song_confidence);
    const leaders = likeliest.filter((hit) => hit.verdict !== "long shot").slice(0, N_LEADERS);
    $("#leaders").replaceChildren(...leaders.map(leaderRow));
    $("#no-leader").hidden = leaders.length > 0;
  }

  return {
    open() {
      [trace, notes, range] = [[], [], null];
      showLeaders([]);
      $("#no-leader").textContent = encouragement;
      $("#pitch-name").textContent = "";
      $("#live").hidden = false;
      document.body.classList.add("listening");
    },
    close() {
      $("#live").hidden = true;
      document.body.classList.remove("listening");
    },
    hear(time, pitch) {
      trace = [...trace.filter((point) => point.time > time - SHOWN_S), { time, pitch }];
      if (pitch) $("#pitch-name").textContent = noteName(Math.round(pitch));
      follow();
      repaint();
    },
    showBreak() {
      showLeaders([]);
      $("#no-leader").textContent =
        "The search has broken off, but the recording goes on. Press Stop to search for all of it.";
    },
    /** @param {Live} state */
    show(state) {
      notes = state.notes;
      showLeaders(state.hits);
    },
  };
}

/** @param {Hit} hit */
function leaderRow({ song, song_confidence: chance, verdict }) {
  const fill = element("span");
  fill.style.width = percent(chance);
  return element(
    "li",
    { className: isLikely(verdict) ? "" : "guess" },
    element(
      "div",
      {},
      element("strong", { className: "cut" }, songTitle(song)),
      element("p", { className: "cut muted" }, songByline(song)),
    ),
    element("span", { className: "bar" }, fill),
    element("span", {}, chanceText(chance)),
  );
}
