import { $, clamp, percent } from "./dom.js";
import { stop as stopPlaying } from "./player.js";
import { formatTime } from "./words.js";

const LONGEST_S = 59;
const METER_RANGE_DB = 60;
// Processing that is meant for speech takes a held note for noise, and removes it.
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const REFUSALS = {
  NotAllowedError: "The microphone is blocked. Allow it in the browser's settings for this page.",
  NotFoundError: "No microphone was found. Connect one, or give a file.",
};

export function setUpRecorder({ onFile, onProblem }) {
  const button = $("#record");
  const invitation = $("#record-status").textContent;
  let recorder = null;
  let opening = false;

  function show(recording) {
    button.classList.toggle("recording", recording);
    button.ariaLabel = recording ? "Stop recording" : "Start recording";
    $("#record-status").textContent = invitation;
    showLevel(0);
  }

  function record(stream) {
    const chunks = [];
    recorder = new MediaRecorder(stream, { audioBitsPerSecond: 128000 });
    const stopMeter = runMeter(stream, (seconds) => seconds >= LONGEST_S && recorder.stop());
    recorder.ondataavailable = (event) => chunks.push(event.data);
    recorder.onstop = () => {
      const heardSound = stopMeter();
      for (const track of stream.getTracks()) track.stop();
      recorder = null;
      show(false);
      if (heardSound) onFile(new File(chunks, "Your recording"));
      else onProblem("The microphone gave only silence. Check that it is not muted.");
    };
    recorder.start();
    show(true);
  }

  button.onclick = async () => {
    if (recorder) return recorder.stop();
    if (opening) return;
    if (!navigator.mediaDevices) return onProblem("Browsers only record on localhost or over HTTPS.");
    stopPlaying();
    onProblem(null);
    opening = true;
    try {
      record(await navigator.mediaDevices.getUserMedia({ audio: UNPROCESSED }));
    } catch (error) {
      onProblem(REFUSALS[error.name] ?? `The microphone cannot be opened: ${error.message}`);
    }
    opening = false;
  };
}

/** Show the level and the time until the function returned is called. It says if there was sound. */
function runMeter(stream, onTick) {
  const context = new AudioContext();
  const analyser = new AnalyserNode(context, { fftSize: 4096 });
  context.createMediaStreamSource(stream).connect(analyser);
  const samples = new Float32Array(analyser.fftSize);
  const began = performance.now();
  let heardSound = false;
  const timer = setInterval(() => {
    analyser.getFloatTimeDomainData(samples);
    const peak = Math.max(...samples.map(Math.abs));
    const seconds = (performance.now() - began) / 1000;
    heardSound ||= peak > 0;
    showLevel(peak);
    $("#record-status").textContent = `Recording ${formatTime(seconds)}. Press to stop.`;
    onTick(seconds);
  }, 60);
  return () => {
    const measured = context.state === "running";
    clearInterval(timer);
    context.close();
    return heardSound || !measured;
  };
}

function showLevel(peak) {
  const share = clamp(1 + (20 * Math.log10(peak)) / METER_RANGE_DB, 0, 1);
  $("#level").ariaValueNow = Math.round(100 * share);
  $("#level").classList.toggle("clipping", peak > 0.98);
  $("#level span").style.width = percent(share);
}
