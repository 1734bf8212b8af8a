// One sound at a time.

import { latestOnly, request } from "./api.js";
import { element, percent } from "./dom.js";

const REFUSALS = {
  NotAllowedError: "The browser held the sound back. Press again to hear it.",
  NotSupportedError: "The browser could not load that sound. Press again, or search again.",
};
const audio = new Audio();
const nextAttempt = latestOnly();
/** @type {Playable & {offset: number} | null} */
let track = null;
/** @type {Playable | null} What a media key would go on with. */
let paused = null;
let isUnlocked = false;
let started = false;
let frame;

export const isPlaying = (button) => track?.button === button;

const isLoopingStretch = () => track.loop && track.loopTo !== undefined;

/** Where the sound is now, or null. */
export const position = () =>
  started
    ? {
        button: track.button,
        song: track.song,
        time: track.offset + audio.currentTime,
        loopFrom: isLoopingStretch() ? track.from : null,
      }
    : null;

export function stop() {
  nextAttempt();
  if (started) {
    const time = audio.ended || position().time >= track.to ? null : position().time;
    paused = time === null ? track : { ...track, resumeAt: time };
    track.onStop?.(time);
  }
  audio.pause();
  if (track) Object.assign(track.button, { ariaPressed: "false", ariaBusy: "false" });
  [track, started] = [null, false];
  movePlayheads();
}

export const stopWithin = (part) => track && part.contains(track.button) && stop();

export const seek = (time) => (audio.currentTime = Math.max(time - track.offset, 0));

/** Browsers keep the pitch at any speed. */
export function adjust({ loop = false, speed = 1 }) {
  Object.assign(track, { loop, speed });
  Object.assign(audio, {
    loop: loop && !isLoopingStretch(),
    defaultPlaybackRate: speed,
    playbackRate: speed,
  });
}

// Safari lets an element play after a wait only if it was once started during a press.
function unlock() {
  if (isUnlocked) return;
  isUnlocked = true;
  audio.play().catch(() => {});
  audio.pause();
}

/** @param {Playable} playable */
export async function play({ resumeAt, ...playable }) {
  const { button, source, from = 0, onProblem } = playable;
  stop();
  unlock();
  const signal = nextAttempt();
  track = { ...playable, from, offset: 0 };
  adjust(playable);
  Object.assign(button, { ariaPressed: "true", ariaBusy: "true" });
  onProblem(null);
  try {
    const { url, offset } = await (typeof source === "string" ? stream(source, signal) : source());
    if (signal.aborted) return;
    if (audio.getAttribute("src") !== url || audio.error) audio.src = url;
    track.offset = offset;
    seek(resumeAt ?? from);
    await audio.play();
    if (signal.aborted) return;
    button.ariaBusy = "false";
    started = true;
    movePlayheads();
  } catch (error) {
    if (signal.aborted) return;
    stop();
    if (error.name === "NotAllowedError") isUnlocked = false;
    onProblem(REFUSALS[error.name] ?? error.message);
  }
}

/**
 * A button that plays and stops one stretch.
 * @param {string} label
 * @param {Omit<Playable, "button">} stretch
 */
export function stretchButton(label, stretch) {
  const button = element("button", { className: "play", ariaPressed: "false" }, label);
  button.onclick = () => (isPlaying(button) ? stop() : play({ button, ...stretch }));
  return button;
}

/** Keep `playhead` at the share of its parent's width that `locate(position())` gives, if any. */
export function showPlayhead(playhead, locate) {
  playhead.addEventListener("move", ({ detail }) => {
    const share = locate(detail);
    playhead.hidden = !(share >= 0 && share <= 1);
    if (!playhead.hidden) playhead.style.left = percent(share);
  });
}

/** A sound that the server made, held in the browser until the `signal`. */
export async function held(response, signal) {
  const url = URL.createObjectURL(await response.blob());
  signal.addEventListener("abort", () => URL.revokeObjectURL(url));
  return url;
}

// An <audio> cannot say why the server refused, so one byte is asked for first.
async function stream(path, signal) {
  await request(path, { signal, headers: { Range: "bytes=0-0" } });
  return { url: `api/${path}`, offset: 0 };
}

export function movePlayheads() {
  cancelAnimationFrame(frame);
  const detail = position();
  if (detail && detail.time >= track.to) return stop();
  if (detail && isLoopingStretch() && detail.time >= track.loopTo) seek(track.from);
  for (const playhead of document.querySelectorAll(".playhead")) {
    playhead.dispatchEvent(new CustomEvent("move", { detail }));
  }
  if (detail) frame = requestAnimationFrame(movePlayheads);
}

// A hidden tab gets no animation frames, but must still stop in time.
audio.addEventListener("timeupdate", movePlayheads);
audio.addEventListener("ended", () => started && (isLoopingStretch() ? play(track) : stop()));
audio.addEventListener("error", () => {
  if (!started) return;
  track.onProblem(REFUSALS.NotSupportedError);
  stop();
});
// Media keys and headphones act on the element, and the buttons must follow.
audio.addEventListener("pause", () => started && audio.paused && !audio.ended && stop());
audio.addEventListener("play", () => {
  if (track || audio.paused) return;
  if (paused?.button.isConnected) play(paused);
  else audio.pause();
});
addEventListener("keydown", (event) => event.key === "Escape" && stop());
