// The microphone's samples, as they come.

// Processing that is meant for speech takes a held note for noise, and removes it.
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const REFUSALS = {
  NotAllowedError: "The microphone is blocked. Allow it in the browser's settings for this page.",
  NotFoundError: "No microphone was found. Connect one, or give a file.",
};

/** Call `onBlock(samples, rate)` until `close()`, and `onLost()` if the microphone is unplugged. */
export async function openMicrophone({ onBlock, onLost }) {
  if (!navigator.mediaDevices) throw new Error("Browsers only record on localhost or over HTTPS.");
  const context = new AudioContext();
  let tracks = [];
  let isOpen = true;
  function close() {
    if (isOpen) context.close();
    isOpen = false;
    for (const track of tracks) track.stop();
  }
  try {
    const stream = await navigator.mediaDevices.getUserMedia({ audio: UNPROCESSED });
    tracks = stream.getTracks();
    tracks[0].onended = onLost;
    await context.audioWorklet.addModule("js/microphone-worklet.js");
    const tap = new AudioWorkletNode(context, "tap", {
      numberOfOutputs: 0,
      channelCount: 1,
      channelCountMode: "explicit",
    });
    tap.port.onmessage = ({ data }) => isOpen && onBlock(data, context.sampleRate);
    context.createMediaStreamSource(stream).connect(tap);
    context.resume();
  } catch (error) {
    close();
    throw new Error(REFUSALS[error.name] ?? `The microphone cannot be opened: ${error.message}`);
  }
  return { rate: context.sampleRate, close };
}
