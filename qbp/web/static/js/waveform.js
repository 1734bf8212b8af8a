import { colour, scale } from "./canvas.js";

const BAR_PX = 3;

/** Paint the stretch `view` of a sound {peaks, duration}, with `selection` picked out. */
export function paintWaveform(pen, width, height, { peaks, duration }, view, selection) {
  const x = scale(view.start, view.end, 0, width);
  const peakAt = scale(
    0,
    width,
    ...[view.start, view.end].map(scale(0, duration, 0, peaks.length)),
  );
  const [left, right] = [x(selection.start), x(selection.end)];
  const [inside, outside] = [colour("accent"), colour("faint")];
  pen.fillStyle = colour("tint");
  pen.fillRect(left, 0, right - left, height);
  for (let at = 0; at < width; at += BAR_PX) {
    const peak = Math.max(
      0,
      ...peaks.slice(Math.floor(peakAt(at)), Math.ceil(peakAt(at + BAR_PX))),
    );
    const bar = Math.max((peak / 100) * height * 0.82, 1);
    pen.fillStyle = at + BAR_PX > left && at < right ? inside : outside;
    pen.fillRect(at, (height - bar) / 2, BAR_PX - 1, bar);
  }
  return [left, right];
}

/** @type {(pen: CanvasRenderingContext2D, height: number, edges: number[]) => void} */
export function paintHandles(pen, height, [left, right]) {
  pen.fillStyle = colour("ink");
  for (const [edge, inwards] of [
    [left, 1],
    [right, -1],
  ]) {
    pen.fillRect(edge, 0, 2 * inwards, height);
    pen.beginPath();
    pen.roundRect(edge, height / 2 - 13, 8 * inwards, 26, [0, 4, 4, 0]);
    pen.fill();
  }
}
