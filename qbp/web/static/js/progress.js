// How far slow work has come.

import { getJson } from "./api.js";
import { $, percent } from "./dom.js";
import { roughTime } from "./words.js";

// Most searches are over before a bar would help.
const [QUIET_MS, POLL_MS] = [1500, 400];
const NEARLY_DONE = 0.95;

/** Fill a `.progress` element. Without a `share`, its bar only shows that work goes on. */
export function showProgress(box, text, share = null) {
  const bar = box.querySelector(".bar");
  box.querySelector("p").textContent = text;
  bar.classList.toggle("unknown", share === null);
  bar.ariaValueNow = share === null ? null : String(Math.round(100 * share));
  bar.firstElementChild.style.width = share === null ? "" : percent(share);
}

/** Gives a function from the share that is done to words on the time left, once that is known. */
export function timeLeft() {
  let first = null;
  return (share) => {
    const now = performance.now() / 1000;
    if (share > 0 && !(share >= first?.share)) first = { share, now };
    if (!(share > first?.share) || now - first.now < 2) return "";
    return `, about ${roughTime(((now - first.now) * (1 - share)) / (share - first.share))} left`;
  };
}

/**
 * Show the progress of the request that carries `ticket`, until `stop()` or the `signal`.
 * `onHits` is given each answer that comes before the last.
 */
export function followProgress(signal, { expectedSeconds = 0, onHits = null } = {}) {
  const [box, left] = [$("#working"), timeLeft()];
  const ticket = crypto.getRandomValues(new Uint32Array(2)).join("-");
  const began = performance.now();
  let searchingSince = began;
  let hitsShown = "[]";
  let timer = setTimeout(poll, POLL_MS);

  async function poll() {
    const [progress, hits] = await Promise.all([
      getJson(`progress/${ticket}`),
      onHits ? getJson(`progress/${ticket}/hits`) : [],
    ]).catch(() => [null, []]);
    if (!timer) return;
    if (hits.length && hitsShown !== (hitsShown = JSON.stringify(hits))) onHits(hits);
    if (progress && progress.done < progress.total) {
      searchingSince = performance.now();
      showProgress(
        box,
        `${progress.activity}: ${Math.round(100 * progress.share)}%${left(progress.share)}`,
        progress.share,
      );
    } else if (expectedSeconds > QUIET_MS / 1000) {
      const share = (performance.now() - searchingSince) / 1000 / expectedSeconds;
      showProgress(
        box,
        `This takes about ${roughTime(expectedSeconds)}.`,
        Math.min(share, NEARLY_DONE),
      );
    } else
      showProgress(
        box,
        hits.length
          ? "Looking further. The answer may still change."
          : "Still working. The first search takes the longest.",
      );
    box.hidden = performance.now() - began < QUIET_MS;
    timer = setTimeout(poll, POLL_MS);
  }

  function stop() {
    if (timer) box.hidden = true;
    clearTimeout(timer);
    timer = null;
  }

  signal.addEventListener("abort", stop);
  return { ticket, stop };
}
