// A track list: what is played when in a long recording.

import { audioOf } from "./api.js";
import { element, problemBox, say } from "./dom.js";
import { LABELS, downloadChips } from "./download.js";
import { placeRow } from "./places.js";
import { stretchButton } from "./player.js";
import { timeline } from "./timeline.js";
import { chanceText, difference, formatSpan, likeness, songByline, songTitle } from "./words.js";

/** @param {Search} search */
export function tracksCard({ id, name, duration, query, tracks }) {
  const problem = problemBox();
  const onProblem = (message) => say(problem, message);
  const sound = { song: `tracks of ${id}`, source: audioOf(query) };
  const stretches = tracks.map(({ start, end, song }) => ({
    start,
    end,
    confident: song !== null,
  }));
  const { strip } = timeline({ ...sound, title: name, duration }, stretches, onProblem);
  const rows = tracks.map((track) => {
    const button = stretchButton(formatSpan(track.start, track.end), {
      ...sound,
      from: track.start,
      to: track.end,
      onProblem,
    });
    return track.song
      ? placeRow(button, track.title ?? songTitle(track.song), about(track))
      : placeRow(button, "Unknown", "Talk, silence, or music that is not in the library");
  });
  const formats = Object.entries({ cue: "Cue sheet", ...LABELS });
  const files = formats.map(([format, label]) => [label, `searches/${id}/tracks?format=${format}`]);
  return element(
    "article",
    { className: "card tracks" },
    strip,
    problem,
    element("ol", { className: "places" }, ...rows),
    downloadChips("Save as", files, problem),
  );
}

/** @param {Track} track */
function about(track) {
  const how = track.same_recording ? likeness(track) : `Same notes · ${difference(track)}`;
  return [track.artist ?? songByline(track.song), how, chanceText(track.confidence)].join(" · ");
}
