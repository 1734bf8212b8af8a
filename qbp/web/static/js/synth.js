const HARMONICS = [0, 1, 0.6, 0.35, 0.25, 0.16, 0.1];
let context;

/** Sound a note until the function returned is called. */
export function strike(pitch, velocity) {
  context ??= new AudioContext({ latencyHint: "interactive" });
  context.resume();
  const tone = new OscillatorNode(context, {
    frequency: 440 * 2 ** ((pitch - 69) / 12),
    periodicWave: new PeriodicWave(context, { imag: HARMONICS }),
  });
  const level = new GainNode(context, { gain: 0 });
  level.gain.setTargetAtTime(velocity / 500, context.currentTime, 0.003);
  level.gain.setTargetAtTime(0, context.currentTime + 0.02, 0.8);
  tone.connect(level).connect(context.destination);
  tone.start();
  return () => {
    level.gain.cancelScheduledValues(context.currentTime);
    level.gain.setTargetAtTime(0, context.currentTime, 0.03);
    tone.stop(context.currentTime + 0.3);
  };
}
