// Keeps up with the index, and filters its songs.

import { NO_SERVER, getJson, request } from "./api.js";
import { $, $input, clearProblems, say } from "./dom.js";
import { setUpLibraryState } from "./library-state.js";
import { setUpSongList } from "./song-list.js";
import { count, songFile } from "./words.js";

const POLL_MS = 2000;

const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/**
 * `onState({isIndexing, hasChanged})` is called at each look, and `onBack` when the server answers
 * again after a silence.
 */
export function setUpLibrary({ onSong, onState, onBack }) {
  const list = setUpSongList($("#songs"), onSong);
  const showState = setUpLibraryState({ onDropped: refresh });
  let entries = [];
  let version = "";

  function filter() {
    const words = fold($input("#filter").value).split(/\s+/);
    const shown = entries.filter(({ text }) => words.every((word) => text.includes(word)));
    list.show(shown.map(({ song }) => song));
    $("#songs-status").textContent = shown.length
      ? `${count(shown.length, "song")}. Choose one to take a phrase from, or to find related songs.`
      : "No song has those words.";
  }

  /** @param {Song[]} songs */
  function update(songs) {
    entries = songs.map((song) => ({
      song,
      text: fold([song.title, song.artist, song.album, songFile(song)].join(" ")),
    }));
    const minutes = Math.round(songs.reduce((total, song) => total + song.duration, 0) / 60);
    const length =
      minutes < 120 ? count(minutes, "minute") : count(Math.round(minutes / 60), "hour");
    $("#library-size").textContent = count(songs.length, "song") + (minutes ? ` · ${length}` : "");
    filter();
  }

  async function refresh() {
    try {
      /** @type {LibraryState} */
      const state = await getJson("library"); // First, so that the songs are never behind it.
      const response = await request("songs", { headers: { "If-None-Match": version } });
      if (response.ok) update(await response.json());
      version = response.headers.get("ETag");
      showState(
        state,
        entries.map(({ song }) => song),
      );
      clearProblems((message) => message === NO_SERVER);
      if (!$("#library-problem").hidden) onBack();
      onState({ isIndexing: Boolean(state.progress), hasChanged: response.ok });
      say($("#library-problem"), null);
    } catch (error) {
      say($("#library-problem"), error.message);
    }
  }

  async function poll() {
    if (!version || !document.hidden) await refresh();
    setTimeout(poll, POLL_MS);
  }

  $("#filter").oninput = () => {
    filter();
    list.rewind();
  };
  poll();
}
