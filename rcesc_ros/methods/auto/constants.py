"""The tuning constants. Lengths are shares of the inputs' ranges, and sigma is the noise."""

# How many sigma make a difference.
FLAT, CONFIRMED, NOTABLE, RECORD, OUTLIER, SURPRISE = 2.5, 3.0, 3.5, 4.0, 4.5, 5.0
CLEAR_RIM, CLEAR = 7.0, 15.0
# A glitch is this many times as far out as any other sample of a stay, or any early reading.
GLITCH, FREAK = 8.0, 12.0
# Shares of the span of the costs seen.
FINEST, FLOOR, NEGLIGIBLE, QUIET_FLOOR = 1e-11, 1e-6, 3e-4, 0.01
SLIGHT_CHANGE, LARGE_CHANGE, FAR_WORSE = 0.03, 0.05, 0.5

# The model's parts: the usual size of each, as a share of the readings' spread, and the standard
# deviation of the logarithm of its variance.
PARTS = {
    "plane": (1.0, 1.0),
    "bowl": (0.3, 2.0),
    "axes": (0.15, 2.5),
    "valley": (0.15, 2.5),
    "broad": (0.3, 3.0),
    "fine": (0.05, 3.0),
    "rough": (0.01, 3.0),
    "noise": (0.05, 4.0),
    "misfit": (0.03, 2.0),
    "wander": (0.1, 4.0),
    "swell": (0.1, 4.0),
    "drift": (0.1, 4.0),
}
BROAD_LENGTH, FINE_LENGTH = 2.0, 0.5  # in units of the readings' extent
PLAINER = 0.25  # the factor on the usual size of those two near an optimum
WANDER_TIME, SWELL_TIME, DRIFT_TIME = 10.0, 12.0, 80.0  # in readings
MOST_MISFIT, MISFIT_FLOOR = 0.15, 4.0  # a share of a cost's height, beyond so many sigma
LEVEL_VARIANCE, JITTERS = 10.0, (1e-11, 1e-9, 1e-7, 1e-4, 1.0)
FIT_ROUNDS, FASTEST_REFIT = 2, 3.0
MOST_REPEATS_COUNTED, NOISE_MEMORY = 4, 3.0  # the weight of a stay's scatter, and of a hold's
# The log evidence that switches a changing part on, or keeps it; and the readings between tests.
CHANGE_EVIDENCE, STEADY_EVIDENCE, CHANGE_TEST_PERIOD = 6.0, 1.5, 2
WINDOW, WINDOW_PER_INPUT = 36, 9  # the most readings that are kept
ZOOM, CLOSE_ZOOM = 12.0, 5.0  # the furthest, in radii; and the same if detail is unresolved
UNRESOLVED, ROUGH_DOUBT = 2.0, 0.3

# The next point. The careful lengths apply near limits and after a wake.
FIRST_STEP, FIRST_RADIUS, LARGEST_RADIUS, SMALLEST_RADIUS = 0.06, 0.15, 0.4, 1e-6
CAREFUL_STEP, CAREFUL_RADIUS, CAREFUL_GAP = 0.03, 0.12, 0.05
GROWTH, SHRINK, SETBACK = 2.0, 0.7, 0.7  # factors on the radius
HIDDEN = 1.5  # while readings differ by fewer sigma, the radius does not shrink
QUIET_READINGS = 7  # so many stay near the start if the cost is flat
RUNGS = (1.0, 0.45, 0.18, 0.05)  # the lengths of the probes considered, as shares of the reach
TRUST, TRUST_IF_FLAT = 0.5, 3.0  # standard deviations by which a new centre must lead
PRICE_NOISE, PRICE_DRIFT, PRICE_DOUBT = 3.5, 1.0, 1.0  # how much dearer a probe may be
LATTICE = 2.0**-11
LONGEST_TRAVEL, SHORTEST_TRAVEL = 8, 0.03  # under a rate limit: in samples, and as a length
MOST_SAMPLES = 6

# When to stop. The tolerance is a share of the cost's fall, between two multiples of sigma.
TOLERANCE_FALL, TOLERANCE_LEAST, TOLERANCE_MOST, TOLERANCE_FINEST = 7e-4, 0.01, 0.11, 1e-10
TOLERANCE_IDLE, IDLE_FALL = 0.35, 3.0  # in sigma, if the cost fell by fewer sigma than that
IDLE_SHARE = 0.02  # and at most this share of the usual fall
TOLERANCE_GRID, USUAL_INPUTS = 0.6, 6
USUAL_FALL = 0.15  # the least fall that is assumed, as a share of those before
PATIENCE, PATIENCE_PER_INPUT = 20, 30  # readings without progress, after which it grows
WAIT_EFFORT, REPEAT_EFFORT = 0.8, 0.25  # what a sample of waiting, and any other, count there
RISE_NOISE, RISE_FALL = 5.0, 3e-4  # the rise on every side that proves an optimum
BRACKET_REACH, BRACKET_SPAN, MOST_HALVINGS = 0.35, 6.0, 3
FINAL_SAMPLES, MOST_CHECKS = 3, 3

# Resting, in samples.
CALM, LONGEST_CALM = 100, 400  # after fruitless wakes, familiar costs are ignored for so long
FIRST_RETRY, FIRST_REST, DARK_REST, REST_DOUBLINGS = 60, 200, 320, 5
HOLD_IN_A_LOG = 16

# Pursuit: a probe's rise in sigma and its greatest length; a step's length in probes.
PURSUIT_RISE, LONGEST_PURSUIT, PURSUIT_STRIDE, PURSUIT_FINEST = 1.0, 0.1, 1.5, 1e-3
# The filters' process noises, in sigma.
LEVEL_UNREST, SLOPE_UNREST, BEND_UNREST = (1e-4, 0.01, 0.3), (1e-3, 0.01, 0.06), 0.02
# It ends when so many readings have gained, and varied in level, by less than so many sigma.
PURSUIT_MEMORY, PURSUIT_MEMORY_PER_INPUT, PURSUIT_WORTH, PURSUIT_LEVEL = 40, 10, 0.5, 2.0
MOST_SURPRISES = 3.0

# Limits, failed shots and play.
LIMIT_DOUBT, LIMIT_NOISE = 2.5, 1.0  # the margin, in standard deviations of forecast and noise
FAILURE_REACH, FAILURES_IN_A_ROW = 0.42, 4  # how far from a success towards a failure to go
LEAP, MOST_LEAPS = 0.25, 2  # the steps tried across a region that fails are multiples of this
MOST_OFFSET = 0.1  # the most play that feedback makes up for

# Looking further afield.
LEASH = 0.15  # how far from the last optimum to look while the cost is flat
SCAN_POINTS_PER_INPUT, WORSE_POINTS, LONGEST_RETRACE = 64, 3, 8
SURVEY, SURVEY_FILL = 32, 0.3  # readings for each input and one more; the share that fills gaps
SURVEY_REACH, SURVEY_ZOOM, SURVEY_HOLLOW = 0.3, 0.1, 0.1

# The plant's timing, in samples: the kinds of plant considered, and their odds.
LONGEST_DELAY, LAGS, LAGGING_SHARES = 12, (0.5, 1, 2, 3, 4.5, 7, 11), (-2, -0.7, 0.4, 2, 4)
PROMPT_ODDS, WANDER_ODDS, SWELL_ODDS = 0.9, 0.2, 0.03
SWELL_SIZE = 30.0  # in noises
EARLY_MOVES, WARINESS, CLEAN = 12, 2, 0.07  # a clean answer changes by less than that share
SETTLED = 0.2  # the share of a step that may be missing from a reading, which is corrected for it
TIMING_CAUTION, TIMING_SURE, TIMING_DOUBT = 0.7, 0.98, 0.002  # probabilities
TRACE_SAMPLES, TRACE_MOVES = 64, 20
AUDIT_GROWTH, LEAST_AUDITS, LONGEST_AUDIT, UNSTEADY = 3.5, 3, 5, 5.0
CLOSE_AUDITS, CLOSE_AUDIT = 3, 8  # so many stays, that long, when readings scatter too much
SLOW_WAIT, SLOWEST_WAIT, LONG_AGO = 24, 192, 1000
RUNAWAY, CREEP = 0.7, 0.015  # signs that a cost will not settle, and that it has not yet
