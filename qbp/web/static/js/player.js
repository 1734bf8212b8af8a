// One sound at a time. A track is {button, song, offset, from, to, source, onProblem}: `song` is
// the id of the song whose clock it follows, and `offset` that clock's time at the sound's start.

import { latestOnly, request } from "./api.js";
import { percent } from "./dom.js";

const audio = new Audio();
const nextAttempt = latestOnly();
let track = null;
let started = false;
let frame;

export const isPlaying = (button) => track?.button === button;

/** Where the sound is now, as {button, song, time}, or null. */
export const position = () =>
  started ? { button: track.button, song: track.song, time: track.offset + audio.currentTime } : null;

export function stop() {
  nextAttempt();
  audio.pause();
  if (track) Object.assign(track.button, { ariaPressed: "false", ariaBusy: "false" });
  [track, started] = [null, false];
  follow();
}

/** `source` is an API path to stream, or an async function that gives {url, offset}. */
export async function play({ button, song, source, from = 0, to = Infinity, onProblem }) {
  stop();
  const signal = nextAttempt();
  track = { button, song, to, offset: 0 };
  Object.assign(button, { ariaPressed: "true", ariaBusy: "true" });
  onProblem(null);
  try {
    const { url, offset } = await (typeof source === "string" ? stream(source, signal) : source());
    if (signal.aborted) return;
    if (audio.getAttribute("src") !== url || audio.error) audio.src = url;
    track.offset = offset;
    audio.currentTime = Math.max(from - offset, 0);
    await audio.play();
    if (signal.aborted) return;
    button.ariaBusy = "false";
    started = true;
    follow();
  } catch (error) {
    if (signal.aborted) return;
    stop();
    onProblem(error.message);
  }
}

/** Keep `playhead` at the share of its parent's width that `locate(position)` gives, if any. */
export function showPlayhead(playhead, locate) {
  playhead.addEventListener("move", ({ detail }) => {
    const share = detail ? locate(detail) : NaN;
    playhead.hidden = !(share >= 0 && share <= 1);
    if (!playhead.hidden) playhead.style.left = percent(share);
  });
}

// An <audio> cannot say why the server refused, so one byte is asked for first.
async function stream(path, signal) {
  await request(path, { signal, headers: { Range: "bytes=0-0" } });
  return { url: `api/${path}`, offset: 0 };
}

function follow() {
  cancelAnimationFrame(frame);
  const detail = position();
  if (detail && detail.time >= track.to) return stop();
  for (const playhead of document.querySelectorAll(".playhead")) {
    playhead.dispatchEvent(new CustomEvent("move", { detail }));
  }
  if (detail) frame = requestAnimationFrame(follow);
}

// A hidden tab gets no animation frames, but must still stop in time.
audio.addEventListener("timeupdate", follow);
for (const ending of ["ended", "error"]) audio.addEventListener(ending, () => started && stop());
addEventListener("keydown", (event) => event.key === "Escape" && stop());
