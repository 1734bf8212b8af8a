"""What was tuned by hand for the scan. A step is two frames, about 93 ms."""

# Neighbouring tempi differ by this ratio, which the slack between groups of notes can absorb.
TEMPO_STEP = 1.08
# What a score loses for each unit of |log tempo|: people mostly keep near the song's speed.
TEMPO_PRIOR = 0.3
# About this often the phrase may slip by one step, for this share of a perfect score.
SLACK_STEPS, SLACK_PENALTY = 5, 0.025
# A note with a weaker onset is matched by its sustain alone.
STRUCK = 0.3
# Steps of silence between songs, so that a phrase may begin before its song does.
GAP_STEPS = 24
# Places to align in up to so many hours of music. Beyond, they grow by this power of the hours.
N_PLACES, BASE_HOURS, GROWTH_POWER = 1200, 16, 0.2
# A shard's summaries take 15 MB.
SHARD_HOURS = 16
# Above this, a process that makes one search leaves the shards unpacked for the next.
CACHED_HOURS = 2 * SHARD_HOURS
# Above this, the summaries are held in four bits, which is half a deviation.
PACKED_HOURS = 200

# The prefilter. Its costs are in its tables' units, of which a clear note has about five.
# Below this, it would cost more than it saves.
PREFILTER_HOURS = 8
# It passes this many places for each that is aligned.
PREFILTERED_PER_PLACE = 2.5
# It works at half the rate, so wider tempo steps and fewer notes lose little more.
PREFILTER_TEMPO_STEP, PREFILTER_NOTES, PREFILTER_LEAD_CELLS = 1.2, 24, 40
# A phrase of fewer frames strays less at a wrong tempo, so its steps are up to twice as wide.
PREFILTER_SHORT_FRAMES = 150
# No note counts for less or more than this, or a few would decide it.
PREFILTER_RANGE = -3, 7
# What a slip costs, and each unit of |log tempo|: for each note, and for a whole lead line.
PREFILTER_SLIP, PREFILTER_TEMPO_PRIOR, PREFILTER_LEAD_PRIOR = 2, 1.2, 8
# For a loose rhythm, two lengths of the typical note find nearly as much as five.
PREFILTER_TYPICAL_FRAMES = 4.5, 9.0

# The lead line
# From this chance on, somebody sings.
SINGING = 0.2
# Every rest counts as at most twice this many frames, in the song and in the phrase alike, since
# nobody counts out the bars between lines. After a rest of this many seconds, a new passage starts.
HALF_REST_FRAMES, PASSAGE_REST_S = 9, 8
# Two people's pitches for one note differ by about this many semitones.
PITCH_SPREAD = 0.8
# Beside a right pitch, the likelihood of a wrong one, and of any where the song seems to rest.
WRONG_PITCH, UNHEARD_PITCH = 0.03, 0.1
# Beside a sung frame, the weight of a frame of rest and of an onset.
REST_WEIGHT, ONSET_WEIGHT = 0.7, 0.4
# The scan of the lead lines takes this many frames at a time.
LEAD_STRIDE = 3
# It may stretch or shrink at every step, for this many steps' worth, so few tempi are needed.
LEAD_SLIP, LEAD_TEMPO_STEP = 0.6, 1.25
# What a score from 0 to 1 loses for each unit of |log tempo|.
LEAD_TEMPO_PRIOR = 0.04

# Loose rhythm. Costs are in units of evidence, of which a clear note has about three.
# Lengths of the song's typical note to try, in frames, and the longest that any note may be.
TYPICAL_FRAMES, LONGEST_FRAMES = (3.0, 4.4, 6.4, 9.4, 14.0), 44
# After the prefilter, the scan reads this many frames for each note.
ROOM_FOR_LOOSE = 14
# A note pays this for each squared log of its length over the one played. Or else its length is
# ignored, for a fixed cost and this for each squared log of its length over the typical one.
AS_PLAYED_COST, IGNORED_COST, UNTYPICAL_COST = 2.25, 0.75, 1.05
# Longer notes leave more room to match by chance, so each pays this for their typical log.
LONG_NOTES_COST = 0.2
# Dearer lengths are not tried.
DEAREST_LENGTH = 3.0
# What it costs to drop a note, and one that looks like a slip: the next is its neighbour, and soon.
DROP_COST, SLIP_COST = 1.0, 0.0
# A note's sustain counts for this much beside its onset, and over at most so many frames.
SUSTAIN_WEIGHT, HELD_FRAMES = 0.7, 12
# No note's evidence counts for more than this, or a few loud notes would beat a whole quiet part.
CEILING = 2.5
# A note loses this share of the evidence that its pitch is struck again while it is held.
RESTRUCK = 0.25
# What a lead voice adds to the evidence for its pitch. It counts for semitones this far away.
VOICE_EVIDENCE, VOICE_SPREAD = 2.0, 0.55
# So many notes are scanned for.
MOST_CHAINED = 24
