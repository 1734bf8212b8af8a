// Choose the stretch of a sound that is the phrase: by dragging, or by typing its times.

import { painted } from "./canvas.js";
import { $, clamp } from "./dom.js";
import { paintHandles, paintWaveform } from "./waveform.js";
import { formatTime, parseTime } from "./words.js";

export const LONGEST_S = 60;
const SHORTEST_S = 0.5;
const VIEW_S = 24;
const GRIP_PX = 14;

export function setUpTrimmer({ onChange }) {
  const [area, slider] = [$("#trim"), $("#overview input")];
  const fields = { start: $("#from"), end: $("#to") };
  const selection = { start: 0, end: 0 };
  const view = { start: 0, end: 0 };
  let sound;

  const repaintView = painted($("#trim canvas"), (pen, width, height) =>
    paintHandles(pen, height, paintWaveform(pen, width, height, sound, view, selection)),
  );
  const repaintOverview = painted($("#overview canvas"), (pen, width, height) =>
    paintWaveform(pen, width, height, sound, { start: 0, end: sound.duration }, selection),
  );

  function show({ recentre }) {
    const length = selection.end - selection.start;
    if (recentre) {
      const span = Math.min(Math.max(VIEW_S, 1.3 * length), sound.duration);
      view.start = clamp(selection.start + (length - span) / 2, 0, sound.duration - span);
      view.end = view.start + span;
    }
    for (const edge in fields) fields[edge].value = formatTime(selection[edge]);
    slider.value = selection.start + length / 2;
    slider.ariaValueText = formatTime(selection.start);
    repaintView();
    repaintOverview();
  }

  /** Move one edge, and push the other only as far as the limits demand. */
  function moveEdge(edge, time) {
    const { start, end } = selection;
    const shortest = Math.min(SHORTEST_S, sound.duration);
    if (edge === "start") {
      selection.start = clamp(time, 0, sound.duration - shortest);
      selection.end = clamp(end, selection.start + shortest, selection.start + LONGEST_S);
    } else {
      selection.end = clamp(time, shortest, sound.duration);
      selection.start = clamp(start, selection.end - LONGEST_S, selection.end - shortest);
    }
  }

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
    drag = { edge: edgeNear(event), from: timeAt(event), x: event.clientX, moved: false };
    area.setPointerCapture(event.pointerId);
  };
  area.onpointermove = (event) => {
    area.style.cursor = edgeNear(event) ? "ew-resize" : "";
    if (!drag || !(drag.moved ||= Math.abs(event.clientX - drag.x) > 3)) return;
    if (drag.edge) moveEdge(drag.edge, timeAt(event));
    else {
      moveEdge("start", Math.min(drag.from, timeAt(event)));
      moveEdge("end", Math.max(drag.from, timeAt(event)));
    }
    show({ recentre: false });
  };
  area.onlostpointercapture = () => {
    if (drag?.moved) onChange();
    drag = null;
  };

  slider.oninput = () => {
    const length = selection.end - selection.start;
    selection.start = clamp(slider.valueAsNumber - length / 2, 0, sound.duration - length);
    selection.end = selection.start + length;
    show({ recentre: true });
  };
  slider.onchange = onChange;

  for (const [edge, field] of Object.entries(fields)) {
    const commit = (time) => {
      if (Number.isFinite(time)) moveEdge(edge, time);
      show({ recentre: true });
      onChange();
    };
    field.onchange = () => commit(parseTime(field.value));
    field.onkeydown = (event) => {
      const step = { ArrowUp: 0.1, ArrowDown: -0.1 }[event.key];
      if (!step) return;
      event.preventDefault();
      commit(selection[edge] + step * (event.shiftKey ? 10 : 1));
    };
  }

  return {
    selection,
    view,
    load(loaded, end) {
      sound = loaded;
      Object.assign(selection, { start: 0, end: Math.min(end, sound.duration) });
      slider.max = sound.duration;
      $("#overview").hidden = sound.duration <= VIEW_S;
      $("#phrase").hidden = false;
      show({ recentre: true });
    },
  };
}
