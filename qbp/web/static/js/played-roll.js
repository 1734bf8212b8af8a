// Notes on a roll, with a button that has the server's piano play them.

import { request, upload } from "./api.js";
import { element } from "./dom.js";
import { LEAD_IN_S, midiFile } from "./midi-file.js";
import { held, showPlayhead, stretchButton } from "./player.js";
import { fillRoll } from "./roll.js";

const PX_PER_S = 60;

/**
 * @param {Note[]} notes
 * @param {string} label
 * @param {{signal: AbortSignal, onProblem: (message: string) => void}} how
 */
export function playedRoll(notes, label, { signal, onProblem }) {
  const roll = element("div", { className: "roll", role: "group", ariaLabel: label, tabIndex: 0 });
  const button = stretchButton("Play these notes", { source, onProblem });
  const playhead = element("i", { className: "playhead", hidden: true });
  const shareAt = fillRoll(roll, notes, { pxPerS: PX_PER_S });
  roll.firstElementChild.append(playhead);
  showPlayhead(playhead, (now) => {
    if (now?.button !== button) return NaN;
    roll.scrollLeft = shareAt(now.time) * roll.scrollWidth - roll.clientWidth / 2;
    return shareAt(now.time);
  });

  // The browser holds the sound, since the server forgets an upload when it stops.
  let url;
  async function source() {
    if (!url) {
      const { id } = await upload(midiFile(notes, "notes"), signal);
      url = await held(await request(`phrases/${id}/audio`, { signal }), signal);
    }
    return { url, offset: notes[0].start - LEAD_IN_S };
  }
  return { button, roll };
}
