// An open hit: its sounds, its picture, its files, and the numbers behind it.

import { getJson } from "./api.js";
import { element, opens, problemBox, say } from "./dom.js";
import { LABELS, downloadChips } from "./download.js";
import { VERSIONS, hitSounds } from "./hit-sounds.js";
import { showPlayhead, stopWithin } from "./player.js";
import { drawCurve, drawNotes } from "./plots.js";
import { count } from "./words.js";

const NOTES = "Your notes, outlined on the sound of the song. Press anywhere to play from there.";
const CURVE =
  "How well your phrase correlates if it starts at each moment. The dashed threshold is the " +
  "curve's mean + 4σ. The chance weighs other evidence too.";

/** @type {(hit: ShownHit, songHits: ShownHit[]) => OpenHit} */
export function hitDetail(hit, songHits) {
  const closing = new AbortController();
  const { signal } = closing;
  const path = `searches/${hit.search}/hits/${hit.number}`;
  const problem = problemBox();
  const onProblem = (message) => say(problem, message);
  const sounds = hitSounds(path, hit.song.id, { signal, onProblem });

  const [notes, curve] = [figure("notes", NOTES), figure("curve", CURVE)];
  const timeInSong = (now) => (now?.song === hit.song.id ? now.time : (sounds.time() ?? NaN));
  getJson(`${path}/explanation`, { signal }).then(
    (/** @type {Explanation} */ why) => {
      const { start, end } = notes.show(timeInSong, (canvas) =>
        drawNotes(canvas, why.spectrogram, why.notes),
      );
      curve.show(timeInSong, (canvas) => drawCurve(canvas, why.curve, hit, songHits));
      const slider = element("input", {
        type: "range",
        ariaLabel: "Position in the hit",
        min: "0",
        max: String(end - start),
        step: "0.5",
      });
      slider.onkeydown = () => (slider.valueAsNumber = (sounds.time() ?? start) - start);
      slider.oninput = () => sounds.playFrom(start + slider.valueAsNumber);
      notes.plot.append(slider);
      notes.plot.onclick = ({ clientX }) => {
        const { left, width } = notes.plot.getBoundingClientRect();
        sounds.playFrom(start + ((clientX - left) / width) * (end - start));
      };
    },
    (error) => {
      notes.whole.hidden = curve.whole.hidden = true;
      if (!signal.aborted) onProblem(error.message);
    },
  );

  const files = downloads(hit, path, problem);
  const details = element(
    "div",
    { className: "drawer" },
    element("p", { className: "muted" }, numbers(hit)),
    curve.whole,
  );
  const opener = (label, drawer, className = "") =>
    opens(element("button", { className: `quiet opens ${className}` }, label), drawer);
  const panel = element(
    "div",
    { className: "detail" },
    element("div", { className: "versions" }, ...sounds.buttons),
    notes.whole,
    element(
      "div",
      { className: "row tools" },
      ...sounds.controls,
      element("span", { className: "last" }, opener("Download", files), opener("Details", details)),
    ),
    problem,
    files,
    details,
  );
  return {
    panel,
    playMix: () => sounds.buttons[0].click(),
    length: hit.end - hit.start,
    close() {
      stopWithin(panel);
      closing.abort();
      panel.remove();
    },
  };
}

function downloads(hit, path, problem) {
  const labels = `searches/${hit.search}/labels?song=${hit.song.id}`;
  return element(
    "div",
    { className: "drawer" },
    downloadChips("Notes", [["The part as MIDI", `${path}/midi`]], problem),
    downloadChips(
      "Sounds",
      Object.entries(VERSIONS).map(([version, label]) => [
        `${label} (WAV)`,
        `${path}/audio?version=${version}`,
      ]),
      problem,
    ),
    downloadChips(
      "Labels",
      Object.entries(LABELS).map(([format, label]) => [label, `${labels}&format=${format}`]),
      problem,
    ),
  );
}

/** @param {Hit} hit */
function numbers({ transpose, tempo, score }) {
  const sign = transpose > 0 ? "+" : transpose < 0 ? "−" : "";
  return `Transposed ${sign}${count(Math.abs(transpose), "semitone")} · Tempo ${tempo.toFixed(2)}× · Score ${score.toFixed(2)}`;
}

function figure(kind, text) {
  const plot = element("div", { className: `plot ${kind}` });
  const caption = element("figcaption", { className: "muted waiting" }, text);
  return {
    plot,
    whole: element("figure", {}, plot, caption),
    /** `draw(canvas)` returns the times at the canvas's edges, and so does this. */
    show(timeInSong, draw) {
      const canvas = element("canvas", { role: "img", ariaLabel: text });
      const playhead = element("i", { className: "playhead", hidden: true });
      const { start, end } = draw(canvas);
      showPlayhead(playhead, (now) => (timeInSong(now) - start) / (end - start));
      plot.append(canvas, playhead);
      caption.classList.remove("waiting");
      return { start, end };
    },
  };
}
