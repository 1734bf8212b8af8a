// The pitch of a moment of sound, at once. The server's own notes follow a second later.

const [LOWEST_HZ, HIGHEST_HZ] = [60, 2200];
const WORKING_RATE = 16000;
const [QUIETEST, CLEAR, NEARLY_BEST] = [1e-6, 0.8, 0.93];

/** A fractional MIDI pitch, or NaN: the first high peak of the normalised autocorrelation. */
export function pitchOf(block, rate) {
  const step = Math.max(Math.round(rate / WORKING_RATE), 1);
  const samples = new Float32Array(Math.floor(block.length / step));
  block.forEach((value, index) => (samples[Math.floor(index / step)] += value / step));
  const likeness = Array.from({ length: Math.ceil(rate / step / LOWEST_HZ) }, (_, lag) => {
    let [product, energy] = [0, 0];
    for (let at = lag; at < samples.length; at++) {
      product += samples[at] * samples[at - lag];
      energy += samples[at] ** 2 + samples[at - lag] ** 2;
    }
    return energy > QUIETEST * samples.length ? (2 * product) / energy : 0;
  });
  const first = Math.max(
    likeness.findIndex((value) => value <= 0),
    0,
  );
  const best = Math.max(...likeness.slice(first));
  const lag = likeness.findIndex(
    (value, at) => at > first && value >= NEARLY_BEST * best && value >= likeness[at + 1],
  );
  if (!first || best < CLEAR || lag < rate / step / HIGHEST_HZ) return NaN;
  const [before, peak, after] = likeness.slice(lag - 1);
  const period = lag + (before - after) / (2 * (before - 2 * peak + after) || 1);
  return 69 + 12 * Math.log2(rate / step / period / 440);
}
