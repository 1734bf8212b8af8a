import { $ } from "./dom.js";

const [NOTE_OFF, NOTE_ON] = [8, 9];
const NONE =
  "No MIDI keyboard was found. Plug one in, then press “Connect MIDI” again and allow it.";
const BLOCKED = "MIDI is blocked. Allow it in the browser's settings for this page.";

/** Pass on the notes of every MIDI keyboard, also of those that are plugged in later. */
export async function connectMidi({ press, release, onProblem }) {
  /** @param {MIDIMessageEvent} event */
  function onMessage({ data, timeStamp }) {
    const [status, pitch, velocity] = data;
    if (status >> 4 === NOTE_ON && velocity) press(pitch, velocity, timeStamp);
    else if ([NOTE_ON, NOTE_OFF].includes(status >> 4)) release(pitch, timeStamp);
  }

  if (!navigator.requestMIDIAccess) return onProblem("This browser offers no MIDI to this page.");
  try {
    const access = await navigator.requestMIDIAccess();
    const listen = () => {
      for (const input of access.inputs.values()) input.onmidimessage = onMessage;
      $("#connect-midi").textContent = access.inputs.size ? "MIDI connected" : "Connect MIDI";
      onProblem(access.inputs.size ? null : "No MIDI keyboard was found. Plug one in.");
    };
    access.onstatechange = listen;
    listen();
  } catch (error) {
    // With no device attached Firefox refuses too, without asking, and no setting helps.
    const isFirefox = navigator.userAgent.includes("Firefox");
    onProblem(error.name === "NotAllowedError" && !isFirefox ? BLOCKED : NONE);
  }
}
