// When nothing was found: the notes that qbp heard, and what to try.

import { getJson } from "./api.js";
import { element, problemBox, say } from "./dom.js";
import { playedRoll } from "./played-roll.js";

export function heardCard(searchId, signal) {
  const title = element("h3", { className: "waiting" }, "What qbp heard");
  const [header, problem] = [element("header", {}, title), problemBox()];
  const card = element("article", { className: "card heard" }, header, problem);
  const onProblem = (message) => say(problem, message);

  getJson(`searches/${searchId}/heard`, { signal })
    .then(
      (/** @type {Heard} */ { notes, advice }) => {
        if (notes.length) {
          const { button, roll } = playedRoll(notes, "The notes that qbp heard", {
            signal,
            onProblem,
          });
          header.append(button);
          card.append(roll);
        }
        card.append(
          element(
            "ul",
            { className: "advice" },
            ...advice.map((sentence) => element("li", {}, sentence)),
          ),
        );
      },
      (error) => onProblem(error.message),
    )
    .finally(() => title.classList.remove("waiting"));
  return card;
}
