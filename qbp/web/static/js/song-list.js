// A list box that only makes elements for the rows in view, so that its length costs nothing.

import { clamp, element } from "./dom.js";
import { formatLength, songByline, songTitle } from "./words.js";

const ROW_PX = 48;
const [ROWS_IN_VIEW, SPARE_ROWS] = [5, 4];

export function setUpSongList(box, onSong) {
  const rows = box.firstElementChild;
  let songs = [];
  let current = null;

  /** @type {(song: Song, index: number) => HTMLElement} */
  function makeRow(song, index) {
    const row = element(
      "div",
      { id: `song-${song.id}`, role: "option", ariaSelected: String(song.id === current) },
      element("span", { className: "cut" }, songTitle(song)),
      element("span", { className: "muted" }, formatLength(song.duration)),
      element("span", { className: "cut muted" }, songByline(song)),
    );
    Object.assign(row, { ariaPosInSet: index + 1, ariaSetSize: songs.length });
    Object.assign(row.style, { top: `${index * ROW_PX}px`, height: `${ROW_PX}px` });
    row.onclick = () => {
      moveTo(index);
      onSong(song);
    };
    return row;
  }

  function render() {
    rows.style.height = `${songs.length * ROW_PX}px`;
    const top = Math.min(Math.floor(box.scrollTop / ROW_PX), songs.length - ROWS_IN_VIEW);
    const first = Math.max(top - SPARE_ROWS, 0);
    const visible = songs.slice(first, first + ROWS_IN_VIEW + 2 * SPARE_ROWS);
    rows.replaceChildren(...visible.map((song, offset) => makeRow(song, first + offset)));
  }

  function moveTo(index) {
    current = songs[index].id;
    box.scrollTop = clamp(box.scrollTop, (index + 1) * ROW_PX - box.clientHeight, index * ROW_PX);
    render();
    box.setAttribute("aria-activedescendant", `song-${current}`);
  }

  box.onscroll = render;
  box.onkeydown = (event) => {
    const index = songs.findIndex((song) => song.id === current);
    const step = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: ROWS_IN_VIEW,
      PageUp: -ROWS_IN_VIEW,
      End: Infinity,
      Home: -Infinity,
    }[event.key];
    if (step && songs.length) moveTo(clamp(index + step, 0, songs.length - 1));
    else if (["Enter", " "].includes(event.key) && index >= 0) onSong(songs[index]);
    else return;
    event.preventDefault();
  };
  return {
    show(shown) {
      songs = shown;
      render();
    },
    rewind: () => box.scrollTo(0, 0),
  };
}
