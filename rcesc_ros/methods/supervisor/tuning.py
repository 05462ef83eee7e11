"""The supervisor's constants. None has a unit of the plant's."""

# Costs that differ by less than this share of the search's largest gain count as equal.
RESOLUTION = 1e-4
# However large that gain was, this share of the way still to go to the target counts.
COARSEST = 1e-2
# A run has run away once its cost is above the best by this many times what it hoped to gain.
RUNAWAY = 10.0
# A cost that a whole search moved by less than this many times its noise is flat.
RESPONSE = 5.0
# Short of this many times that, the noise is read until it is known well.
CLEAR_MARGIN = 3.0
# An attempt that ran away at once only shows that its scale was wrong, and counts for this much.
FALSE_START = 0.35

# Reading a still control: the samples in a third of the shortest reading, and of the longest.
WINDOW, LONGEST_WINDOW = 3, 14
# A trial's cost may still drift by this share of its difference from the best cost.
ROUGH = 0.03
# A ripple counts as noise whose standard deviation is this share of its swing.
RIPPLE = 0.4
# The noise is at most so many times the median deviation.
MOST_NOISE = 5.0
# The readings over which noise and delay are remembered.
MEMORY = 5

# `rcesc` holds after this many attempts in a row that did not help.
RCESC_FAILURES = 4
# A restart sees its dither, and the excess cost at its start, at these sizes.
AMPLITUDE, FIRST_EXCESS = 0.5, 2.0
# It aims at the cost that the slope promises this many units away.
AIM = 2.0
# Its dither decays at least as slowly as this, divided by the number of inputs.
DECAY = 0.2
# An attempt has stalled after so many steps, and two for each input, without this much progress.
PATIENCE, PROGRESS = 8, 0.05
# It ends when it has come this share of the way to its aim, or strays so many units from its best.
ARRIVAL, LEASH = 0.9, 6.0
# Each control of a restart waits for a slow plant, for this many samples at most.
LONGEST_WAIT = 6
# A unit at first, and at most, as a share of the range; and at most, in steps of the rate limit.
FIRST_UNIT, LARGEST_UNIT, MOST_STRIDES = 1 / 16, 1 / 5, 3.0
# The next unit is this share of a move that helped, but differs by no more than the factor.
UNIT_PER_MOVE, UNIT_FACTOR = 0.4, 3.0
# It grows at least so much after a move that left most of the way to the target still to go.
GROWTH = 2.0
# A dither whose effect is below this many times the noise is too small.
FAINT = 3.0

# `esc` holds after this many attempts in a row that did harm. Each cuts its gain by the factor.
ESC_FAILURES, GAIN_CUT = 3, 4.0
# It has settled once the last quarter of its run brought less than this share of its gain.
SETTLED = 2e-3
# Its run is judged in blocks of so many of its slowest periods, from this many blocks on.
BLOCK_PERIODS, FEWEST_BLOCKS = 1, 16
# The blocks over which its sinusoid fades or returns.
FADE_BLOCKS = 2
# The corner of a restart's high-pass filter, as a share of the lowest frequency.
HIGH_PASS = 0.2
# A restart doubts a change of so many times the largest lately, which fades by this in each step.
GLITCH, GLITCH_MEMORY = 5.0, 0.97
