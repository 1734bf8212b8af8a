// "From" and "to". They are filled in as a pair, so nothing is searched on the way between them.

import { $, $input } from "./dom.js";
import { formatTime, parseTime } from "./words.js";

/** Returns a function that shows a selection. `onDone` is called when a changed pair is left. */
export function setUpTimeFields({ onEdge, onDone, onEnter }) {
  const fields = { start: $input("#from"), end: $input("#to") };
  let selection;
  let isChanged = false;

  function show(shown) {
    selection = shown;
    for (const edge in fields) fields[edge].value = formatTime(selection[edge]);
  }

  function take(edge) {
    const time = parseTime(fields[edge].value);
    if (fields[edge].value === formatTime(selection[edge]) || !Number.isFinite(time))
      return show(selection);
    isChanged = true;
    onEdge(edge, time);
  }

  for (const [edge, field] of Object.entries(fields)) {
    field.onfocus = () => field.select();
    field.onblur = ({ relatedTarget }) => {
      take(edge);
      if (!isChanged || $("#times").contains(/** @type {Node} */ (relatedTarget))) return;
      isChanged = false;
      onDone();
    };
    field.onkeydown = (event) => {
      const step = { ArrowUp: 0.1, ArrowDown: -0.1, Enter: 0 }[event.key];
      if (step === undefined) return;
      event.preventDefault();
      take(edge);
      isChanged = false;
      if (!step) return onEnter();
      onEdge(edge, selection[edge] + step * (event.shiftKey ? 10 : 1));
      onDone();
    };
  }
  return show;
}
