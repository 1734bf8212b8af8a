const [PCM, MONO, SAMPLE_BYTES] = [1, 1, 2];
const [FORMAT_BYTES, HEADER_BYTES] = [16, 36];

/** @param {Float32Array[]} blocks */
export const asIntegers = (blocks) =>
  new Blob(
    blocks.map((block) =>
      Int16Array.from(block, (value) => 32767 * Math.max(-1, Math.min(value, 1))),
    ),
  );

/** @type {(blocks: Float32Array[], rate: number, name: string) => File} */
export function wavFile(blocks, rate, name) {
  const samples = asIntegers(blocks);
  const format = [
    Uint16Array.of(PCM, MONO),
    Uint32Array.of(rate, rate * SAMPLE_BYTES),
    Uint16Array.of(SAMPLE_BYTES, 8 * SAMPLE_BYTES),
  ];
  const header = [
    "RIFF",
    Uint32Array.of(HEADER_BYTES + samples.size),
    "WAVEfmt ",
    Uint32Array.of(FORMAT_BYTES),
    ...format,
  ];
  return new File([...header, "data", Uint32Array.of(samples.size), samples], name, {
    type: "audio/wav",
  });
}
