"""From samples to spectrograms and pitch activations. Time is the last axis."""
