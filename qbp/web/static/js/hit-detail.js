// An open hit: its four sounds, and why it matched.

import { getJson, request } from "./api.js";
import { element, say } from "./dom.js";
import { isPlaying, play, position, showPlayhead, stop } from "./player.js";
import { drawCurve, drawNotes } from "./plots.js";

const VERSIONS = { mix: "The song", part: "The part alone", rest: "Without the part", overlay: "With your phrase" };
const NOTES = "The song's spectrogram, with the notes of your phrase outlined.";
const CURVE =
  "How well your phrase correlates if it starts at each moment. The dashed threshold is the " +
  "curve's mean + 4σ. Confidence weighs other evidence too.";

export function hitDetail(hit, songHits) {
  const closing = new AbortController();
  const { signal } = closing;
  const problem = element("p", { className: "problem", role: "alert", hidden: true });
  const onProblem = (message) => say(problem, message);

  function versionButton([version, label]) {
    const button = element("button", { className: "play", ariaPressed: "false" }, label);
    let loaded;
    async function source() {
      if (loaded) return loaded;
      const response = await request(`${hit.path}/audio?version=${version}`, { signal });
      const url = URL.createObjectURL(await response.blob());
      signal.addEventListener("abort", () => URL.revokeObjectURL(url));
      return (loaded = { url, offset: Number(response.headers.get("X-Start")) });
    }
    button.onclick = () => {
      if (isPlaying(button)) return stop();
      // Switching between versions keeps the place, so that they can be compared.
      const from = loaded && buttons.some(isPlaying) ? position()?.time : 0;
      play({ button, song: hit.song.id, source, from, onProblem });
    };
    return button;
  }

  const buttons = Object.entries(VERSIONS).map(versionButton);
  const [notes, curve] = [figure("notes", NOTES), figure("curve", CURVE)];
  getJson(`${hit.path}/explanation`, { signal }).then(
    (why) => {
      notes.show(hit.song.id, (canvas) => drawNotes(canvas, why.spectrogram, why.notes));
      curve.show(hit.song.id, (canvas) => drawCurve(canvas, why.curve, hit, songHits));
    },
    (error) => {
      notes.whole.hidden = curve.whole.hidden = true;
      if (!signal.aborted) onProblem(error.message);
    },
  );
  const versions = element("div", { className: "versions" }, ...buttons);
  const panel = element("div", { className: "detail" }, versions, problem, notes.whole, curve.whole);
  return {
    panel,
    playMix: () => buttons[0].click(),
    close() {
      if (buttons.some(isPlaying)) stop();
      closing.abort();
      panel.remove();
    },
  };
}

function figure(kind, text) {
  const plot = element("div", { className: `plot ${kind}` });
  const caption = element("figcaption", { className: "muted waiting" }, text);
  return {
    whole: element("figure", {}, plot, caption),
    /** `draw(canvas)` returns the times at the canvas's edges. */
    show(song, draw) {
      const canvas = element("canvas", { role: "img", ariaLabel: text });
      const playhead = element("i", { className: "playhead", hidden: true });
      const { start, end } = draw(canvas);
      showPlayhead(playhead, (now) => (now.song === song ? (now.time - start) / (end - start) : NaN));
      plot.append(canvas, playhead);
      caption.classList.remove("waiting");
    },
  };
}
