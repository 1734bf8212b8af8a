// At MIDI's default of 120 beats a minute, this makes a tick a millisecond.
const TICKS_PER_BEAT = 500;
export const LEAD_IN_S = 0.2;
const USUAL_VELOCITY = 90;
const NOTE_ON = 0x90;
const END_OF_TRACK = [0, 0xff, 0x2f, 0];

/** A standard MIDI file of notes {start, end, pitch, velocity}, with times in seconds. */
export function midiFile(notes, name) {
  const events = notes
    .flatMap(({ start, end, pitch, velocity = USUAL_VELOCITY }) => [
      [1000 * start, pitch, velocity],
      [1000 * end, pitch, 0],
    ])
    .sort((a, b) => a[0] - b[0] || a[2] - b[2]);
  let now = Math.round(events[0][0]) - 1000 * LEAD_IN_S;
  const track = events.flatMap(([time, pitch, velocity]) => {
    const wait = Math.round(time) - now;
    now += wait;
    return [...variableLength(wait), NOTE_ON, pitch, velocity];
  });
  track.push(...END_OF_TRACK);
  const header = [...bytes(6, 4), ...bytes(0, 2), ...bytes(1, 2), ...bytes(TICKS_PER_BEAT, 2)];
  const body = [...bytes(track.length, 4), ...track];
  return new File(["MThd", Uint8Array.from(header), "MTrk", Uint8Array.from(body)], name, {
    type: "audio/midi",
  });
}

const bytes = (number, length) =>
  Array.from({ length }, (_, index) => (number >> (8 * (length - 1 - index))) & 0xff);

function variableLength(number) {
  const groups = [number & 0x7f];
  while ((number >>= 7)) groups.unshift(0x80 | (number & 0x7f));
  return groups;
}
