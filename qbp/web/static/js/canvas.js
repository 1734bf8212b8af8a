const darkTheme = matchMedia("(prefers-color-scheme: dark)");
darkTheme.addEventListener("change", () => {
  for (const canvas of document.querySelectorAll("canvas")) canvas.dispatchEvent(new Event("theme"));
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
