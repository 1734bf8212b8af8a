// The red button: record, and search meanwhile.

import { isPassing } from "./api.js";
import { $, clamp, percent } from "./dom.js";
import { LIMITS } from "./limits.js";
import { searchLive } from "./live.js";
import { setUpLiveView } from "./live-view.js";
import { openMicrophone } from "./microphone.js";
import { pitchOf } from "./pitch.js";
import { stop as stopPlaying } from "./player.js";
import { wavFile } from "./wav-file.js";
import { formatLength } from "./words.js";

const METER_RANGE_DB = 60;
const SILENCE = "The microphone gave only silence. Check that it is not muted.";

/**
 * `begin()` gives the search's {options, signal}, and `onFound` is given its answer. If that search
 * breaks off, the recording goes on, and `onFile` is given all of it.
 */
export function setUpRecorder({ begin, onFound, onFile, onProblem }) {
  const [button, status, view] = [$("#record"), $("#record-status"), setUpLiveView()];
  const invitation = status.textContent;
  let take = null;
  let microphone = null;

  function show(state, text) {
    button.className = state;
    button.ariaLabel = state === "recording" ? "Stop recording" : "Start recording";
    status.textContent = text;
    $("#live-title").textContent = state === "recording" ? "Listening…" : "Searching…";
    $("#end-take").hidden = state !== "recording";
    showLevel(0);
  }

  function onBlock(samples, rate) {
    const peak = samples.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    take.blocks.push(samples);
    take.seconds += samples.length / rate;
    take.peak = Math.max(take.peak, peak);
    showLevel(peak);
    view.hear(take.seconds, pitchOf(samples, rate));
    status.textContent = `Listening, ${formatLength(Math.floor(take.seconds))}. Press to stop.`;
    if (take.seconds >= LIMITS.takeS) endTake();
  }

  function endTake() {
    microphone?.close();
    take.isOver = true;
    take.onOver?.();
    show("finishing", "Searching…");
  }

  function onState(state) {
    view.show(state);
    if (state.is_done) endTake();
  }

  async function searchOrKeep({ options, signal }) {
    try {
      onFound(await searchLive(take, options, { onState, signal }));
    } catch (error) {
      if (signal.aborted || !isPassing(error)) throw error;
      view.showBreak();
      await new Promise((resolve) => {
        take.onOver = resolve;
        signal.addEventListener("abort", resolve);
        if (take.isOver) resolve(null);
      });
      signal.throwIfAborted();
      onFile(wavFile(take.blocks, take.rate, "Your recording"));
    }
  }

  async function record() {
    take = { blocks: [], rate: 0, seconds: 0, peak: 0, isOver: false };
    stopPlaying();
    onProblem(null);
    try {
      microphone = await openMicrophone({ onBlock, onLost: endTake });
      take.rate = microphone.rate;
      const search = begin();
      show("recording", "Listening. Press to stop.");
      view.open();
      await searchOrKeep(search);
    } catch (error) {
      const wasSilent = take.isOver && take.seconds && !take.peak;
      if (error.name !== "AbortError") onProblem(wasSilent ? SILENCE : error.message);
    }
    microphone?.close();
    [take, microphone] = [null, null];
    view.close();
    show("", invitation);
  }

  button.onclick = () => (take ? microphone && endTake() : record());
  $("#end-take").onclick = () => take && endTake();
}

function showLevel(peak) {
  const share = clamp(1 + (20 * Math.log10(peak)) / METER_RANGE_DB, 0, 1);
  $("#level").ariaValueNow = String(Math.round(100 * share));
  $("#level").classList.toggle("clipping", peak > 0.98);
  $("#level span").style.width = percent(share);
}
