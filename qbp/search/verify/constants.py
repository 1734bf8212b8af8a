"""What was tuned by hand for the decomposition."""

import numpy as np

from qbp.nmf.gap import Priors

# Started from the phrase's own frames, few components and iterations are enough.
PHRASE_COMPONENTS, PHRASE_ITERATIONS = 20, 10
# A component with a smaller share of the phrase's energy is noise.
LEAST_ENERGY = 0.01
# Further components for the rest of the mix. Given longer, they take over the phrase's notes.
FREE_COMPONENTS, SONG_ITERATIONS = 6, 6
# This prior keeps the phrase's bases active, even where the part is quiet.
SONG_PRIORS = Priors(fixed_activation_shape=3)
# The Itakura-Saito cost counts faint bins like loud ones, so this share of the mean hides them.
FLOOR = np.float32(0.01)
# Activations are compressed, so that one loud note does not decide the correlation.
COMPRESSION = np.float32(0.4)
# The curve is taken at these frames around the alignment.
LAGS = np.arange(-3, 4)
