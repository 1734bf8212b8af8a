// A hit's four sounds. They share one position, a loop and a speed, as one learns a part.

import { request } from "./api.js";
import { element } from "./dom.js";
import { adjust, held, isPlaying, play, position, seek, stop } from "./player.js";

export const VERSIONS = {
  mix: "The song",
  part: "The part alone",
  rest: "Without the part",
  overlay: "With your phrase",
};
const SPEEDS = { 1: "Full speed", 0.85: "85% speed", 0.7: "70% speed", 0.5: "Half speed" };
// They hold from one hit to the next.
export const practice = { loop: false, speed: 1 };

/** `time()` is the position in the song, also while nothing plays, or null before the start. */
export function hitSounds(path, song, { signal, onProblem }) {
  let parked = null;
  let resume;

  function versionButton([version, label]) {
    const button = element("button", { className: "play", ariaPressed: "false" }, label);
    let loaded;
    async function source() {
      if (loaded) return loaded;
      const response = await request(`${path}/audio?version=${version}`, { signal });
      return (loaded = {
        url: await held(response, signal),
        offset: Number(response.headers.get("X-Start")),
      });
    }
    function start() {
      resume = start;
      play({
        button,
        song,
        source,
        resumeAt: time(),
        ...practice,
        onProblem,
        onStop: (at) => (parked = at),
      });
    }
    resume ??= start;
    button.onclick = () => (isPlaying(button) ? stop() : start());
    return button;
  }

  const buttons = Object.entries(VERSIONS).map(versionButton);
  const isSounding = () => buttons.some((button) => button === position()?.button);
  const time = () => (isSounding() ? position().time : parked);

  function change(settings) {
    Object.assign(practice, settings);
    loop.ariaPressed = String(practice.loop);
    if (buttons.some(isPlaying) || position()?.song === song) adjust(practice);
  }

  const loop = element(
    "button",
    { className: "toggle", onclick: () => change({ loop: !practice.loop }) },
    "Loop",
  );
  const speeds = Object.entries(SPEEDS).sort(([a], [b]) => Number(b) - Number(a));
  const speed = element(
    "select",
    {
      ariaLabel: "Speed",
      title: "The pitch stays the same",
      onchange: () => change({ speed: Number(speed.value) }),
    },
    ...speeds.map(([value, label]) =>
      element("option", { value, selected: Number(value) === practice.speed }, label),
    ),
  );
  loop.ariaPressed = String(practice.loop);
  return {
    buttons,
    controls: [loop, speed],
    time,
    playFrom(at) {
      if (isSounding()) return seek(at);
      parked = at;
      resume();
    },
  };
}
