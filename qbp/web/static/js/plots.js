import { AXIS_PX, colour, paintTimes, painted, scale } from "./canvas.js";
import { element } from "./dom.js";
import { noteName } from "./words.js";

// From silence to the loudest. The spectrogram is dark in both themes.
const HEAT = [
  [7, 6, 15],
  [30, 18, 66],
  [92, 28, 118],
  [190, 62, 112],
  [250, 150, 92],
  [252, 246, 190],
];
const NOTE_COLOUR = "#5ff0d9";

export function drawNotes(canvas, spectrogram, notes) {
  const { start, end, low_pitch: low, high_pitch: high } = spectrogram;
  const image = heatMap(spectrogram.levels);
  painted(canvas, (pen, width, height) => {
    const [x, y] = [scale(start, end, 0, width), scale(low, high, height - AXIS_PX, 0)];
    pen.drawImage(image, 0, 0, width, height - AXIS_PX);
    Object.assign(pen, { strokeStyle: NOTE_COLOUR, lineWidth: 1.5, fillStyle: `${NOTE_COLOUR}30` });
    const thickness = Math.max(y(0) - y(1.4), 6);
    for (const note of notes) {
      pen.beginPath();
      pen.roundRect(
        x(note.start),
        y(note.pitch) - thickness / 2,
        x(note.end) - x(note.start),
        thickness,
        3,
      );
      pen.fill();
      pen.stroke();
    }
    for (let pitch = 12 * Math.ceil((low + 1) / 12); pitch < high - 1; pitch += 12) {
      pen.fillStyle = "#07060fcc";
      pen.fillRect(0, y(pitch) - 8, 25, 16);
      pen.fillStyle = "#fff";
      pen.fillText(noteName(pitch), 5, y(pitch) + 4);
    }
    paintTimes(pen, width, height, { start, end }, "#b9bcc8");
  });
  return { start, end };
}

export function drawCurve(canvas, { start, step, values, threshold }, open, hits) {
  const end = start + step * values.length + open.end - open.start;
  painted(canvas, (pen, width, height) => {
    const floor = height - AXIS_PX;
    const x = scale(start, end, 0, width);
    const y = scale(Math.min(0, ...values), Math.max(0.1, threshold, ...values), floor, 8);
    for (const hit of hits) {
      pen.fillStyle = colour(hit.confident ? "accent" : "guess");
      pen.globalAlpha = hit === open ? 0.28 : 0.1;
      pen.fillRect(x(hit.start), 0, x(hit.end) - x(hit.start) - 1, floor);
    }
    Object.assign(pen, {
      globalAlpha: 1,
      strokeStyle: colour("ink"),
      lineWidth: 1.2,
      lineJoin: "round",
    });
    pen.beginPath();
    values.forEach((value, index) => pen.lineTo(x(start + index * step), y(value)));
    pen.stroke();
    pen.strokeStyle = pen.fillStyle = colour("muted");
    pen.setLineDash([5, 4]);
    pen.beginPath();
    pen.moveTo(0, y(threshold));
    pen.lineTo(width - 34, y(threshold));
    pen.stroke();
    pen.fillText(threshold.toFixed(2), width - 30, y(threshold) + 4);
    paintTimes(pen, width, height, { start, end });
  });
  return { start, end };
}

function heatMap(levels) {
  const palette = Array.from({ length: 256 }, (_, level) => {
    const place = (level / 256) ** 1.6 * (HEAT.length - 1);
    const [below, above] = HEAT.slice(Math.floor(place));
    return [...below.map((value, index) => value + (above[index] - value) * (place % 1)), 255];
  });
  const [width, height] = [levels[0].length, levels.length];
  const pixels = new ImageData(width, height);
  levels.forEach((row, bin) =>
    row.forEach((level, frame) =>
      pixels.data.set(palette[level], 4 * ((height - 1 - bin) * width + frame)),
    ),
  );
  const image = element("canvas", { width, height });
  image.getContext("2d").putImageData(pixels, 0, 0);
  return image;
}
