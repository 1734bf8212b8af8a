// Keeps up with the index, and filters its songs.

import { request } from "./api.js";
import { $, say } from "./dom.js";
import { setUpSongList } from "./song-list.js";
import { count } from "./words.js";

const POLL_MS = 2000;

const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

export function setUpLibrary({ onSong }) {
  const list = setUpSongList($("#songs"), onSong);
  let entries = [];
  let version = "";

  function filter() {
    const words = fold($("#filter").value).split(/\s+/);
    const shown = entries.filter(({ text }) => words.every((word) => text.includes(word)));
    list.show(shown.map(({ song }) => song));
    $("#songs-status").textContent = shown.length
      ? `${count(shown.length, "song")}. Choose one to take a phrase from.`
      : entries.length ? "No song has those words." : "No songs yet.";
  }

  function update(songs) {
    entries = songs.map((song) => ({
      song,
      text: fold([song.title, song.artist, song.album, song.name].join(" ")),
    }));
    const minutes = Math.round(songs.reduce((total, song) => total + song.duration, 0) / 60);
    const length = minutes < 120 ? count(minutes, "minute") : count(Math.round(minutes / 60), "hour");
    $("#library-size").textContent = count(songs.length, "song") + (minutes ? ` · ${length}` : "");
    $("#with-songs").hidden = !songs.length;
    $("#without-songs").hidden = songs.length > 0;
    filter();
  }

  async function refresh() {
    try {
      const response = await request("songs", { headers: { "If-None-Match": version } });
      if (response.ok) update(await response.json());
      version = response.headers.get("ETag");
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
