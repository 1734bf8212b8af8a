// What stands around an answer: its one line, its notices and its buttons.

import { $, say } from "./dom.js";

/**
 * @param {string} summary
 * @param {{busy?: boolean, problem?: string}} state
 */
export function showState(summary, { busy = false, problem = null } = {}) {
  $("#results").ariaBusy = String(busy);
  Object.assign($("#summary"), { textContent: summary, className: busy ? "waiting" : "" });
  say($("#search-problem"), problem);
  $("#welcome").hidden = Boolean(summary) || !$("#phrase").hidden || !$("#together").hidden;
  for (const part of ["#more", "#save-phrase", "#narrow", "#provisional"]) $(part).hidden = true;
}

export const isBusy = () => $("#results").ariaBusy === "true";

/**
 * @param {Search} found
 * @param {{couldNarrow: boolean}} offers
 */
export function showStateOf(found, { couldNarrow }) {
  showState(found.summary);
  $("#more").hidden = (found.related ?? found.hits).length < (found.query.top ?? 1);
  $("#save-phrase").hidden = Boolean(found.related ?? found.tracks);
  $("#narrow").hidden = !couldNarrow || found.is_provisional;
  if (found.is_provisional)
    say(
      $("#provisional"),
      "This is not the final answer. qbp searches again once the other songs are indexed.",
    );
}
