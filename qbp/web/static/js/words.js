const NOTE_NAMES = ["C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B"];
const INTERVALS = [
  "",
  "a semitone",
  "a tone",
  "a minor third",
  "a major third",
  "a fourth",
  "a tritone",
  "a fifth",
  "a minor sixth",
  "a major sixth",
  "a minor seventh",
  "a major seventh",
];
const OCTAVES = [
  "",
  "an octave",
  "two octaves",
  "three octaves",
  "four octaves",
  "five octaves",
  "six octaves",
];
// Each holds up to its ratio of speeds.
/** @type {[number, string][]} */
const TEMPI = [
  [0.45, "far slower"],
  [0.55, "half as fast"],
  [0.72, "much slower"],
  [0.86, "slower"],
  [0.965, "a little slower"],
  [1.035, "same tempo"],
  [1.16, "a little faster"],
  [1.4, "faster"],
  [1.85, "much faster"],
  [2.2, "twice as fast"],
  [Infinity, "far faster"],
];

export const PARTS = { lead: "The tune", bass: "The bass", mix: "The whole band" };

/** @param {Hit["verdict"]} verdict */
export const isLikely = (verdict) => verdict === "found" || verdict === "likely";

export function formatTime(seconds) {
  const tenths = Math.round(Math.max(seconds, 0) * 10);
  const [hours, minutes] = [Math.floor(tenths / 36000), Math.floor(tenths / 600) % 60];
  const whole = hours ? `${hours}:${String(minutes).padStart(2, "0")}` : minutes;
  return `${whole}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

export const formatLength = (seconds) => formatTime(Math.round(seconds)).slice(0, -2);

/** Seconds from "83.4" or "1:23.4", or NaN. */
export const parseTime = (text) =>
  text.split(":").reduce((total, field) => 60 * total + parseFloat(field.replace(",", ".")), 0);

export const count = (number, singular, plural = `${singular}s`) =>
  `${number.toLocaleString("en")} ${number === 1 ? singular : plural}`;

export const noteName = (pitch) => NOTE_NAMES[pitch % 12] + (Math.floor(pitch / 12) - 1);

/** @param {Song} song */
export const songTitle = (song) => song.title ?? song.name.replace(/\.[^.]+$/, "");

/** @param {Song} song */
export const songFile = (song) => [song.folder, song.name].filter(Boolean).join("/");

/** @param {Song} song */
export function songByline(song) {
  if (song.id < 0) return "No longer in the library";
  if (song.is_missing) return `Its file is gone: ${songFile(song)}`;
  const isTagged = song.artist || song.album;
  const names = isTagged ? [song.artist, song.album ?? song.folder] : [songFile(song)];
  return [song.is_score && "Score", ...names].filter(Boolean).join(" · ");
}

/** @param {Hit} hit */
export function barsOf({ bar, last_bar: last }) {
  if (bar === null) return null;
  if (last < bar) return `Bar ${bar}, and back to bar ${last}`;
  return bar === last ? `Bar ${bar}` : `Bars ${bar} to ${last}`;
}

/** @param {Hit} hit */
export const partThatFits = (hit) =>
  `Only ${formatTime(hit.query_start)} to ${formatTime(hit.query_end)} of your phrase`;

/** @param {Hit} hit */
export function placeInAlbum(hit) {
  const name = [hit.track_artist, hit.track_title].filter(Boolean).join(" – ");
  return [`${formatTime(hit.start_in_track)} into track ${hit.track_number}`, name]
    .filter(Boolean)
    .join(", ");
}

export const chanceText = (chance) => `${Math.round(100 * chance)}%`;

export const formatSpan = (start, end) =>
  [start, end].map((time) => formatLength(Math.floor(time))).join(" – ");

/** Such as "same key, an octave lower · a little faster". */
export function difference({ transpose, tempo }) {
  const steps = Math.abs(transpose);
  const size = [OCTAVES[Math.floor(steps / 12)], INTERVALS[steps % 12]]
    .filter(Boolean)
    .join(" and ");
  const key = [
    steps % 12 ? "" : "same key",
    size && `${size} ${transpose > 0 ? "higher" : "lower"}`,
  ];
  return `${key.filter(Boolean).join(", ")} · ${TEMPI.find(([most]) => tempo < most)[1]}`;
}

/**
 * As `difference`, but a recording's own sound is called so, and measured finely.
 * @param {{transpose: number, tempo: number, same_recording?: boolean, cents?: number, repeats?: number}} found
 */
export function likeness(found) {
  const { tempo, cents, repeats } = found;
  if (!found.same_recording) return difference(found);
  return [
    "Same recording",
    Math.abs(tempo - 1) >= 0.005 && `${tempo.toFixed(2)}× the speed`,
    Math.abs(cents) >= 10 &&
      `${Math.abs(cents).toFixed(0)} cents ${cents > 0 ? "higher" : "lower"}`,
    repeats > 1 && `looped ${repeats} times`,
  ]
    .filter(Boolean)
    .join(" · ");
}

/** The API compares what was asked for with the song. This speaks of the song. */
export const reversed = (found) => ({
  ...found,
  transpose: -found.transpose,
  tempo: 1 / found.tempo,
  cents: -found.cents,
});

export function roughTime(seconds) {
  if (seconds >= 5400) return count(Math.round(seconds / 3600), "hour");
  return seconds >= 90
    ? count(Math.round(seconds / 60), "minute")
    : `${5 * Math.max(Math.ceil(seconds / 5), 1)} seconds`;
}

/** `time` is in seconds since 1970. */
export function timeOrDate(time) {
  const then = new Date(1000 * time);
  const isToday = then.toDateString() === new Date().toDateString();
  return then.toLocaleString(
    [],
    isToday ? { timeStyle: "short" } : { day: "numeric", month: "short" },
  );
}
