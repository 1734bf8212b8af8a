// A song that shares passages with the one that was asked about.

import { audioOf } from "./api.js";
import { colour, painted, scale } from "./canvas.js";
import { element, problemBox, say } from "./dom.js";
import { stretchButton } from "./player.js";
import { songCard } from "./song-card.js";
import { PARTS, formatSpan, isLikely, likeness, reversed, songTitle } from "./words.js";

const LINE_PX = 12;

/** @type {(related: RelatedSong, search: Search) => HTMLElement} */
export function relatedCard({ song, confidence, verdict, passages }, { name, duration, query }) {
  const problem = problemBox();
  const onProblem = (message) => say(problem, message);
  const own = audioOf(query);
  const canvas = element("canvas", {
    role: "img",
    ariaLabel: "The two songs from end to end, joined where they match",
  });
  let pointedAt = null;
  const repaint = painted(canvas, (pen, width, height) => {
    const [above, below] = [duration, song.duration].map((length) => scale(0, length, 0, width));
    pen.fillStyle = colour("well");
    for (const top of [0, height - LINE_PX]) pen.fillRect(0, top, width, LINE_PX);
    pen.fillStyle = colour(isLikely(verdict) ? "accent" : "guess");
    for (const passage of passages) {
      const ends = [
        [passage.query_start, passage.query_end].map(above),
        [passage.start, passage.end].map(below),
      ];
      paintRibbon(pen, height, ends, passage === pointedAt ? 0.55 : 0.2);
    }
  });

  /** @param {Passage} passage */
  function row(passage) {
    function point(target) {
      pointedAt = target;
      repaint();
    }
    const words = likeness(reversed(passage));
    return element(
      "li",
      { onpointerenter: () => point(passage), onpointerleave: () => point(null) },
      element(
        "div",
        {},
        element("strong", {}, PARTS[passage.part]),
        element("p", { className: "muted" }, words),
      ),
      stretchButton(formatSpan(passage.query_start, passage.query_end), {
        source: own,
        from: passage.query_start,
        to: passage.query_end,
        onProblem,
      }),
      stretchButton(formatSpan(passage.start, passage.end), {
        source: `songs/${song.id}/audio`,
        from: passage.start,
        to: passage.end,
        onProblem,
      }),
    );
  }

  const label = (text) => element("span", { className: "cut muted" }, text);
  return songCard(
    song,
    { chance: confidence, verdict, word: "Related" },
    element(
      "figure",
      { className: "ribbons" },
      label(name),
      element("div", {}, canvas),
      label(songTitle(song)),
    ),
    element(
      "ul",
      { className: "passages" },
      element(
        "li",
        { className: "headings" },
        label("What they share"),
        label(name),
        label(songTitle(song)),
      ),
      ...passages.map(row),
    ),
    problem,
  );
}

/** @type {(pen: CanvasRenderingContext2D, height: number, ends: number[][], opacity: number) => void} */
function paintRibbon(pen, height, [[left, right], [lowLeft, lowRight]], opacity) {
  const [middle, bottom] = [height / 2, height - LINE_PX];
  pen.globalAlpha = 1;
  pen.fillRect(left, 0, right - left, LINE_PX);
  pen.fillRect(lowLeft, bottom, lowRight - lowLeft, LINE_PX);
  pen.globalAlpha = opacity;
  pen.beginPath();
  pen.moveTo(left, LINE_PX);
  pen.bezierCurveTo(left, middle, lowLeft, middle, lowLeft, bottom);
  pen.lineTo(lowRight, bottom);
  pen.bezierCurveTo(lowRight, middle, right, middle, right, LINE_PX);
  pen.fill();
}
