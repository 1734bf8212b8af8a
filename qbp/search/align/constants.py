"""What was tuned by hand for the alignment."""

import numpy as np

from qbp.search.candidates.constants import TEMPO_STEP

# Evidence
# The detector and the templates count about equally, once their codes have the same spread.
DETECTOR_WEIGHT, TEMPLATE_WEIGHT = np.float32(0.14), np.float32(0.16)
# One loud partial must not decide an alignment.
TEMPLATE_CEILING = np.float32(10)
# A pitch that sounds throughout the window says less than one that comes and goes.
DRONE = np.float32(0.5)
# Evidence is divided by this power of its deviation, so that faint and dense songs can compete.
SPREAD = 0.25
# The deviation is scaled to be 1 in a typical mix, and is never taken for less than this.
DEVIATION_SCALE, LEAST_DEVIATION = 1.87, 0.1

# The path
# It may lie half this many frames either side of a steady tempo, which is 0.7 s.
LAGS = 32
# Frames read on either side of a place: room for the lags and for the tempi.
MARGIN = 28
# What it pays for each frame that it slips.
SLIP_PENALTY = np.float32(0.035)
# Tempi to try around the scan's, which fill the gaps in its grid.
TEMPO_NUDGES = TEMPO_STEP ** (np.array([0, -1, 1, -2, 2]) / 3)
# A shorter stretch of song matches more easily by chance, so slow phrases pay this much more.
SLOW_BIAS = 0.4
# For sustain and onset: the share of the weight, and the most cells that carry it.
CHANNELS = ((0.45, 700), (0.55, 280))
# The scan forgives wrong octaves, so its score keeps a say.
SCAN_SHARE = 0.2

# The lead line
# Its path may lie half this many frames either side of a steady tempo, and pays this many frames'
# worth for each that it slips.
LEAD_LAGS, LEAD_SLIP_PENALTY = 64, 1.0
# Tempi to try around the scan's, and quarters of a semitone around its key.
LEAD_TEMPO_NUDGES = 1.055 ** np.array([0, -1, 1, -2, 2, -3, 3])
LEAD_KEY_NUDGES = np.array([0, -1, 1])

# Loose rhythm
# As the scan's ceiling on one note's evidence, which is clearer with the octaves apart.
ALIGNED_CEILING = 3.0
# A leap may have been taken the other way, as from typed notes without octaves. That costs this
# much, and this for each semitone by which the other way is longer.
INVERSION_COST, LONGER_WAY_COST = 0.3, 0.15
# The song may take this many times as long as the scan expects.
ROOM_TO_STRETCH = 1.6
