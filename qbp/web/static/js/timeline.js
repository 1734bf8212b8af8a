// A sound from end to end, with some stretches marked. Pressing elsewhere plays it from there.

import { element, percent } from "./dom.js";
import { isPlaying, play, showPlayhead, stop } from "./player.js";
import { formatLength, formatTime } from "./words.js";

/**
 * `manner(from)` may add to what `play` is given.
 * @param {{song: number | string, source: string, title: string, duration: number}} sound
 * @param {{start: number, end: number, confident: boolean}[]} stretches
 * @param {(message: string) => void} onProblem
 * @param {(from: number) => Partial<Playable>} manner
 */
export function timeline(
  { song, source, title, duration },
  stretches,
  onProblem,
  manner = () => ({}),
) {
  const button = element("button", {
    className: "play",
    ariaLabel: `Play ${title}`,
    ariaPressed: "false",
  });
  const slider = element("input", {
    type: "range",
    ariaLabel: `Position in ${title}`,
    max: String(Math.floor(duration)),
    value: "0",
  });
  const playFrom = (from) => play({ button, song, source, from, onProblem, ...manner(from) });
  button.onclick = () =>
    isPlaying(button) ? stop() : playFrom(slider.valueAsNumber % Math.floor(duration) || 0);
  slider.oninput = () => playFrom(slider.valueAsNumber);

  const marks = stretches.map(({ start, end, confident }) => {
    const mark = element("span", {
      className: confident ? "mark" : "mark guess",
      title: formatTime(start),
    });
    mark.style.left = percent(start / duration);
    mark.style.width = `calc(${percent((Math.min(end, duration) - start) / duration)} - 2px)`;
    return mark;
  });
  const playhead = element("i", { className: "playhead", hidden: true });
  showPlayhead(playhead, (now) => {
    if (now?.song !== song) return NaN;
    // During a loop the slider stays at its start, from where the arrow keys move it.
    slider.valueAsNumber = now.loopFrom ?? now.time;
    return now.time / duration;
  });
  const line = element("div", { className: "timeline" }, slider, ...marks, playhead);
  const length = element("span", { className: "muted" }, formatLength(duration));
  return { marks, strip: element("div", { className: "transport" }, button, line, length) };
}
