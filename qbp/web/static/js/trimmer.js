// Choose the stretch of a sound that is the phrase: by dragging, by ear, or by typing its times.

import { paintTimes, painted } from "./canvas.js";
import { $, $input, clamp, isFrom, say } from "./dom.js";
import { LIMITS } from "./limits.js";
import { isPlaying, movePlayheads, play, position, seek, showPlayhead, stop } from "./player.js";
import { isTooFar, withEdgeMoved, withEdgeSet } from "./selection.js";
import { setUpTimeFields } from "./time-fields.js";
import { paintHandles, paintWaveform } from "./waveform.js";
import { formatTime } from "./words.js";

const [LEAST_VIEW_S, PX_PER_S] = [20, 22];
const GRIP_PX = 14;
// A mark comes this much after what was heard.
const REACTION_S = 0.2;

export function setUpTrimmer({ onTrim, onEnter }) {
  const [area, listen, through] = ["#trim", "#listen", "#play-through"].map($);
  const slider = $input("#overview input");
  const isLong = () => $("#phrase").classList.contains("long");
  const onProblem = (message) => say($("#editor-problem"), message);
  let sound, selection, view;
  let cursor = 0;

  const repaintView = painted($("#trim canvas"), (pen, width, height) => {
    const floor = isLong() ? paintTimes(pen, width, height, view) : height;
    paintHandles(pen, floor, paintWaveform(pen, width, floor, sound, view, selection));
  });
  const repaintOverview = painted($("#overview canvas"), (pen, width, height) =>
    paintWaveform(pen, width, height, sound, { start: 0, end: sound.duration }, selection),
  );
  const showTimes = setUpTimeFields({ onEdge: setEdge, onDone: trimmed, onEnter });

  function select(chosen) {
    selection = chosen;
    onProblem(null);
    say($("#editor-note"), null);
    showTimes(selection);
    repaintView();
    repaintOverview();
  }

  function trimmed() {
    if (isPlaying(listen)) stop();
    onTrim();
  }

  /** Put `time` at this `share` of the width. A short sound is always seen whole. */
  function lookAt(time, share) {
    const wanted = Math.max(
      LEAST_VIEW_S,
      area.clientWidth / PX_PER_S,
      1.3 * (selection.end - selection.start),
    );
    const span = isLong() ? Math.min(wanted, sound.duration) : sound.duration;
    const start = clamp(time - share * span, 0, sound.duration - span);
    view = { start, end: start + span };
    repaintView();
  }

  function jump(edge, time) {
    const drags = isTooFar(selection, edge, Math.min(time, sound.duration));
    select(withEdgeSet(selection, edge, time, sound.duration));
    const other = edge === "start" ? "end" : "start";
    if (drags)
      say(
        $("#editor-note"),
        `A phrase lasts up to ${LIMITS.phraseS} seconds, so its ${other} has moved to ${formatTime(selection[other])}.`,
      );
  }

  function setEdge(edge, time) {
    jump(edge, time);
    if (selection.start >= view.start && selection.end <= view.end) return;
    lookAt((selection.start + selection.end) / 2, 0.5);
    moveCursor(selection.start);
  }

  function moveCursor(time) {
    cursor = time;
    if (position()?.button === through) seek(time);
    movePlayheads();
  }

  const timeOf = (now) =>
    [listen, through].includes(now?.button) ? now.time : isLong() ? cursor : NaN;
  showPlayhead($("#trim .playhead"), (now) => {
    if (!sound) return NaN;
    const time = timeOf(now);
    if (now?.button === through && !drag && time > view.end) lookAt(time, 0.1);
    return (time - view.start) / (view.end - view.start);
  });
  showPlayhead($("#overview .playhead"), (now) => {
    Object.assign(slider, { value: timeOf(now), ariaValueText: formatTime(timeOf(now)) });
    return timeOf(now) / sound?.duration;
  });
  slider.oninput = () => {
    lookAt(slider.valueAsNumber, 0.25);
    moveCursor(slider.valueAsNumber);
  };

  listen.onclick = () => {
    if (isPlaying(listen)) return stop();
    if (selection.start < view.start || selection.end > view.end)
      lookAt((selection.start + selection.end) / 2, 0.5);
    play({
      button: listen,
      source: `${sound.path}/audio`,
      from: selection.start,
      to: selection.end,
      onProblem,
    });
  };
  through.onclick = () => {
    if (isPlaying(through)) return stop();
    if (cursor < view.start) lookAt(cursor, 0.1);
    play({
      button: through,
      source: `${sound.path}/audio`,
      from: cursor,
      onProblem,
      onStop: (time) => (cursor = time ?? 0),
    });
  };

  function mark(edge) {
    const time = position()?.button === through ? position().time - REACTION_S : cursor;
    if (edge === "end" && time < 1)
      return onProblem("Play the song first, and mark the end as it passes.");
    jump(edge, time);
    if (edge === "start") return;
    if (isPlaying(through)) stop();
    trimmed();
  }
  $("#mark-start").onclick = () => mark("start");
  $("#mark-end").onclick = () => mark("end");
  addEventListener("keydown", (event) => {
    const edge = { "[": "start", "]": "end" }[event.key];
    if (edge && through.offsetParent && !isFrom(event, "input:not([type=range])")) mark(edge);
  });

  function timeAt({ clientX }) {
    const { left, width } = area.getBoundingClientRect();
    return view.start + clamp((clientX - left) / width, 0, 1) * (view.end - view.start);
  }

  function edgeNear(event) {
    const reach = (GRIP_PX / area.clientWidth) * (view.end - view.start);
    const distance = (edge) => Math.abs(selection[edge] - timeAt(event));
    const nearest = distance("start") < distance("end") ? "start" : "end";
    return distance(nearest) < reach ? nearest : null;
  }

  let drag = null;
  area.onpointerdown = (event) => {
    drag = {
      edge: edgeNear(event),
      from: timeAt(event),
      x: event.clientX,
      y: event.clientY,
      before: selection,
      moved: false,
    };
    area.setPointerCapture(event.pointerId);
  };
  area.onpointermove = (event) => {
    area.style.cursor = edgeNear(event) ? "ew-resize" : "";
    if (!drag) return;
    const [across, down] = [Math.abs(event.clientX - drag.x), Math.abs(event.clientY - drag.y)];
    const isScroll = event.pointerType === "touch" && down > across;
    if (!(drag.moved ||= across > 3 && !isScroll)) return;
    const [early, late] = [drag.from, timeAt(event)].sort((a, b) => a - b);
    if (drag.edge) select(withEdgeMoved(selection, drag.edge, timeAt(event), sound.duration));
    else select(withEdgeMoved({ start: early, end: late }, "end", late, sound.duration));
  };
  area.onpointerup = () => drag && !drag.moved && moveCursor(drag.from);
  // The browser has taken the touch for a scroll.
  area.onpointercancel = () => {
    if (drag?.moved) select(drag.before);
    drag = null;
  };
  area.onlostpointercapture = () => {
    if (drag?.moved) trimmed();
    drag = null;
  };

  return {
    selection: () => selection,
    /** `loaded` is {path, peaks, duration}. */
    load(loaded, start, end) {
      [sound, selection] = [loaded, { start, end: Math.min(end, loaded.duration) }];
      slider.max = sound.duration;
      lookAt((selection.start + selection.end) / 2, 0.5);
      select(selection);
      moveCursor(start);
    },
  };
}
