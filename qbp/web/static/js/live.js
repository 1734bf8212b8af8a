// Send a recording to the server while it is made, one block at a time.

import { getJson, postJson, request } from "./api.js";
import { asIntegers } from "./wav-file.js";

const [BLOCK_MS, STALLED_MS] = [500, 20000];
const [BUSY, MOST_TRIES] = [503, 8];

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * `take` is {rate, blocks, isOver}, which the recorder keeps filling. `onState` is given each
 * answer so far. Resolves to the final search, once the take is over or the server has enough.
 */
export async function searchLive(take, options, { onState, signal }) {
  /** @type {Live} */
  let state = await unlessStalled(
    postJson("live", { sample_rate: take.rate, ...options }, { signal }),
  );
  let nSent = 0;
  const path = `live/${state.id}`;
  const leave = () => request(path, { method: "DELETE", keepalive: true }).catch(() => {});
  addEventListener("pagehide", leave);
  try {
    while (!state.is_done && (nSent < take.blocks.length || !take.isOver)) {
      const paced = pause(BLOCK_MS);
      const body = asIntegers(take.blocks.slice(nSent));
      nSent = take.blocks.length;
      state = await patiently(`${path}/samples`, { body, signal });
      onState(state);
      if (!state.is_done && !take.isOver) await paced;
    }
    return await patiently(`${path}/finish`, { signal });
  } catch (error) {
    leave();
    throw error;
  } finally {
    removeEventListener("pagehide", leave);
  }
}

// Nobody should have to sing again because the server was busy for a moment.
async function patiently(path, options) {
  for (let tries = 1; ; tries++) {
    try {
      return await unlessStalled(getJson(path, { method: "POST", ...options }));
    } catch (error) {
      if (error.status !== BUSY || tries === MOST_TRIES) throw error;
      await pause(2 * BLOCK_MS);
    }
  }
}

const unlessStalled = (answer) =>
  Promise.race([
    answer,
    pause(STALLED_MS).then(() => Promise.reject(new Error("The server has stalled."))),
  ]);
