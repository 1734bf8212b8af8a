import { formatLength } from "./words.js";

export const AXIS_PX = 20;
const TICKS_S = [1, 2, 5, 10, 15, 30, 60, 120];

const darkTheme = matchMedia("(prefers-color-scheme: dark)");
darkTheme.addEventListener("change", () => {
  for (const canvas of document.querySelectorAll("canvas"))
    canvas.dispatchEvent(new Event("theme"));
});

export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** Keep a canvas painted by `paint(pen, width, height)`, and return a function that repaints it. */
export function painted(canvas, paint) {
  function repaint() {
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!width) return;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
    paint(pen, width, height);
  }
  new ResizeObserver(repaint).observe(canvas);
  canvas.addEventListener("theme", repaint);
  return repaint;
}

/** A function that maps `from`..`to` onto `first`..`last`. */
export const scale = (from, to, first, last) => (value) =>
  first + ((value - from) / (to - from)) * (last - first);

/** Mark the times along the bottom, and return the height that is left above them. */
export function paintTimes(pen, width, height, { start, end }, ink = colour("muted")) {
  const x = scale(start, end, 0, width);
  const step = TICKS_S.find((seconds) => x(seconds) - x(0) > 64) ?? TICKS_S.at(-1);
  pen.fillStyle = ink;
  for (let time = step * Math.ceil(start / step); x(time) < width - 36; time += step) {
    pen.fillRect(x(time), height - AXIS_PX, 1, 6);
    pen.fillText(formatLength(time), x(time) + 4, height - 6);
  }
  return height - AXIS_PX;
}
