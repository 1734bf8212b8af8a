// What surrounds the songs: the indexing and its failures, and the way out of an empty library.

import { request } from "./api.js";
import { $, element, say } from "./dom.js";
import { showProgress, timeLeft } from "./progress.js";
import { count, songFile } from "./words.js";

const MOST_LISTED = 100;

/** Returns a function that shows the server's state, given the songs. */
export function setUpLibraryState({ onDropped }) {
  const left = timeLeft();

  for (const button of $("#commands").querySelectorAll("button")) {
    button.onclick = async () => {
      const code = button.previousElementSibling;
      getSelection().selectAllChildren(code); // It can be copied by hand where the page may not.
      await navigator.clipboard?.writeText(code.textContent).then(
        () => (button.textContent = "Copied"),
        () => {},
      );
    };
  }

  $("#missing button").onclick = () =>
    request("songs/missing", { method: "DELETE" }).then(onDropped, (error) =>
      say($("#missing .problem"), error.message),
    );

  /** @type {(state: LibraryState, missing: Song[]) => void} */
  function showIndexing({ progress, failures, n_failures: nFailures }, missing) {
    $("#indexing").hidden = !progress && !nFailures && !missing.length;
    $("#indexing-progress").hidden = !progress;
    if (progress?.total) {
      const done = `${progress.done.toLocaleString("en")} of ${count(progress.total, "file")}`;
      showProgress(
        $("#indexing-progress"),
        `${progress.activity} your music: ${done}${left(progress.share)}`,
        progress.share,
      );
    } else showProgress($("#indexing-progress"), "Looking through your music…");
    showList(
      $("#failures"),
      `${count(nFailures, "problem")} with your files`,
      failures,
      nFailures,
      ", which the terminal lists",
    );
    showList(
      $("#missing"),
      `${count(missing.length, "song has lost its file", "songs have lost their files")}`,
      missing.slice(0, MOST_LISTED).map(songFile),
      missing.length,
    );
  }

  /** @param {LibraryState} state */
  function showEmpty({ progress, folders, command }) {
    const where = folders.join(", ");
    const [title, text] = progress
      ? ["Getting your music ready", "You can search as soon as the first song is in."]
      : [
          "The library is empty",
          where
            ? `No songs could be read in ${where}. Music that you put there appears here by itself.`
            : "Songs appear here as they are added.",
        ];
    $("#empty h2").textContent = title;
    $("#empty > p").textContent = text;
    $("#commands").hidden = Boolean(progress);
    if ($("#index-command").textContent !== command) $("#index-command").textContent = command;
  }

  return (/** @type {LibraryState} */ state, /** @type {Song[]} */ songs) => {
    showIndexing(
      state,
      songs.filter((song) => song.is_missing),
    );
    showEmpty(state);
    $("#empty").hidden = songs.length > 0;
    $("main").hidden = !songs.length;
    $("#not-kept").hidden = state.keeps_searches;
  };
}

function showList(box, title, first, total, whereTheRestAre = "") {
  const lines =
    total > first.length
      ? [...first, `… and ${count(total - first.length, "more", "more")}${whereTheRestAre}.`]
      : first;
  const list = box.querySelector("ul");
  box.hidden = !total;
  box.querySelector("summary").textContent = title;
  // Making it anew at each poll would undo a selection.
  if (list.textContent !== lines.join(""))
    list.replaceChildren(...lines.map((line) => element("li", {}, line)));
}
