// The stretch {start, end} of a sound that is the phrase, and the rules for moving its edges.

import { clamp } from "./dom.js";
import { LIMITS } from "./limits.js";

const LONGEST_S = LIMITS.phraseS;
const SHORTEST_S = 0.5;

/** As when dragging: push the other edge only as far as the limits demand. */
export function withEdgeMoved({ start, end }, edge, time, duration) {
  const shortest = Math.min(SHORTEST_S, duration);
  if (edge === "start") {
    start = clamp(time, 0, duration - shortest);
    return { start, end: clamp(end, start + shortest, start + LONGEST_S) };
  }
  end = clamp(time, shortest, duration);
  return { start: clamp(start, end - LONGEST_S, end - shortest), end };
}

/** Whether the phrase would be too long with this edge, so that the other must come along. */
export const isTooFar = ({ start, end }, edge, time) =>
  (edge === "start" ? end - time : time - start) > LONGEST_S;

/** As when typing or marking: an edge that jumps past the other, or far off, takes it along. */
export function withEdgeSet(selection, edge, time, duration) {
  const length = selection.end - selection.start;
  const asked = edge === "start" ? selection.end - time : time - selection.start;
  if (asked >= SHORTEST_S && asked <= LONGEST_S)
    return withEdgeMoved(selection, edge, time, duration);
  const along =
    edge === "start"
      ? { end: Math.min(time + length, duration) }
      : { start: Math.max(Math.min(time, duration) - length, 0) };
  return withEdgeMoved({ ...selection, ...along }, edge, time, duration);
}
