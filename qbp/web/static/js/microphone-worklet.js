// Runs on the audio thread, and hands the page about 45 ms of samples at a time.

const BLOCK = 128 * Math.round((0.045 * sampleRate) / 128);

registerProcessor(
  "tap",
  class extends AudioWorkletProcessor {
    block = new Float32Array(BLOCK);
    filled = 0;

    /** @param {Float32Array[][]} inputs */
    process([[samples]]) {
      if (!samples) return true;
      this.block.set(samples, this.filled);
      this.filled = (this.filled + samples.length) % BLOCK;
      if (!this.filled) this.port.postMessage(this.block);
      return true;
    }
  },
);
