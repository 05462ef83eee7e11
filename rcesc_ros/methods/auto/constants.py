"""Every tuning constant. Lengths are shares of the inputs' ranges; sigma is the noise."""

# The model. For each part: its usual size, as a share of the readings' spread, and the standard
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
BROAD_LENGTH, FINE_LENGTH = 2.0, 0.5
WANDER_TIME, SWELL_TIME, DRIFT_TIME = 10.0, 12.0, 80.0
LEVEL_VARIANCE, JITTER = 10.0, 1e-11
FIT_ROUNDS, FASTEST_REFIT = 2, 3.0
MOST_REPEATS_COUNTED = 4
WINDOW, WINDOW_PER_INPUT = 36, 9
ZOOM = 12.0
CHANGE_EVIDENCE, STEADY_EVIDENCE = 4.0, 1.5
CHANGE_TEST_PERIOD = 3
SURPRISE = 5.0
OUTLIER = 4.5
GLITCH = 8.0

# The next point.
FIRST_STEP, FIRST_RADIUS, CAREFUL_STEP = 0.06, 0.15, 0.03
LARGEST_RADIUS, CAREFUL_RADIUS, SMALLEST_RADIUS = 0.6, 0.12, 1e-6
LONGEST_PROBE = 0.35
RUNGS = (1.0, 0.45, 0.18, 0.05)
TRUST = 0.5
GROWTH, SHRINK, SETBACK = 2.0, 0.7, 0.7
PRICE_NOISE, PRICE_DOUBT, PRICE_DRIFT = 2.0, 1.0, 1.0
LATTICE = 2.0**-11
LONGEST_TRAVEL, SHORTEST_TRAVEL = 8, 0.03

# Holding.
TOLERANCE_FALL, TOLERANCE_LEAST, TOLERANCE_MOST, TOLERANCE_FINEST = 1e-3, 0.015, 0.3, 1e-10
PATIENCE, PATIENCE_PER_INPUT = 16, 8
RISE_NOISE, RISE_FALL = 4.0, 1e-3
FINAL_SAMPLES = 3
LEASH, DARK_REST, FIRST_REST, LONGEST_REST = 0.15, 320, 200, 6400
FAR_WORSE = 0.5

# Limits and failed shots.
LIMIT_DOUBT, LIMIT_NOISE = 2.5, 0.5
FAILURE_REACH = 0.42
FAILURES_IN_A_ROW = 4
FIRST_RETRY = 60
MOST_OFFSET = 0.1

# Looking further afield.
SCAN_POINTS_PER_INPUT, NOTABLE, CONFIRMED = 64, 3.5, 3.0
SURVEY, SURVEY_PER_INPUT = 12, 12

# The plant's timing, in samples.
LONGEST_DELAY = 12
LAGS = (0.5, 1, 2, 3, 4.5, 7, 11)
LAGGING_SHARES = (-2, -0.7, 0.4, 2, 4)
PROMPT_ODDS, WANDER_ODDS = 0.9, 0.2
SETTLED = 0.1
TIMING_CAUTION, TIMING_SURE = 0.7, 0.98
TRACE_SAMPLES, TRACE_MOVES = 64, 20
AUDIT_GROWTH = 3.0
LONG_AGO = 1000
