"""The optimiser's constants.

Lengths are shares of the inputs' ranges. A name that ends in SIGMAS counts in standard deviations
of the noise. The *fall* is how far the cost has come down since the search began.
"""

# The priors of the model's sizes: a usual value, in units of the readings' spread, and the
# standard deviation of the logarithm of its square. `kernel` and `warp` say what each size is.
PLANE_PRIOR = (1.0, 1.0)
BOWL_PRIOR = (0.3, 2.0)
VALLEY_PRIOR = (0.05, 2.5)
BROAD_PRIOR = (0.5, 3.0)
FINE_PRIOR = (0.02, 3.0)
DRIFT_PRIOR = (0.1, 4.0)
DRIFT_TIME_PRIOR = (30.0, 2.0)
ROUGH_PRIOR = (0.01, 3.0)
NOISE_PRIOR = (0.03, 3.5)
MISFIT_PRIOR = (0.03, 2.0)
OFFSET_PRIOR = (0.8, 3.0)
HEADROOM_PRIOR = (5.0, 5.0)
# How far the warp's power may stray from 1, and the metric from a round one of the same volume.
POWER_SPREAD = 0.3
STRETCH_SPREAD = 0.7
SHEAR_SPREAD = 0.5
SCALE_SPREAD = 0.1
#: The warp waits this many times as long for evidence as the metric does.
WARP_WAIT = 1.6
# The length scales of the two Matern parts, in units of the readings' extent.
BROAD_LENGTH = 1.6
FINE_LENGTH = 0.5
# The shares of a round bowl's variance that it brings to the other parts.
BOWL_PLANE = 0.25
BOWL_VALLEY = 0.3
BOWL_BROAD = 0.04

#: A reading's own roughness counts at its point if the roughness is this large.
ROUGH_SIGMAS = 3.0

# The fit takes up to this many Newton steps for a reading. While the readings are no surprise, it
# does so only once in a period.
FIT_ROUNDS = 3
REFIT_SIGMAS = 1.5
REFIT_PERIOD = 3
# A model takes so many readings, from within so many trust radii. The records keep several windows.
WINDOW = 36
WINDOW_PER_INPUT = 9
WINDOW_RADII = 10.0
ARCHIVE_WINDOWS = 6

#: A reading this far from its forecast is read again. In a scan, a share of that is enough.
OUTLIER_SIGMAS = 6.0
SCAN_SHARE = 0.6
#: Costs this many times as high as all the others are a penalty.
PENALTY_RATIO = 100.0
#: So many failures where a shot has worked mean that the plant has changed.
FAILURES_IN_A_ROW = 4
# A slope is followed if it has this much more log evidence than a constant, and this much relief.
# An optimum is claimed only with a clear one.
SLOPE_EVIDENCE = 4.0
SLOPE_SIGMAS = 2.5
CLEAR_SIGMAS = 7.0

# Drift is tried once in a period, and adopted if it has this much more log evidence.
DRIFT_TEST_PERIOD = 4
DRIFT_EVIDENCE = 4.0
DRIFT_EVIDENCE_PER_INPUT = 1.0
#: The usual speed of a drifting optimum, for each reading.
SPEED = 0.002
# The optimum counts as moving until, for so many readings, its path has been worth less than this.
CALM_READINGS = 12
MOVING_SIGMAS = 0.5

# Steps and trust radii. The careful ones are for limits, and for a plant that has changed.
FIRST_STEP = 0.06
CAREFUL_STEP = 0.03
FIRST_RADIUS_STEPS = 2.5
LARGEST_RADIUS = 0.4
CAREFUL_RADIUS = 0.12
TRACKING_RADIUS = 0.08
SMALLEST_RADIUS = 1e-5
INCREASE_RADIUS_FACTOR = 3.0
DECREASE_RADIUS_FACTOR = 0.67
#: The radius does not shrink while the probes differ from the centre by less than this.
HIDDEN_SIGMAS = 1.5
#: While it tracks, the radius grows by no more than this factor.
TRACKING_GROWTH = 1.3
#: A probe shows a bend clearly if the cost rises by this much.
VISIBLE_SIGMAS = 3.0
# The longest probe, as a share of the radius: at first, and once less than the noise is left.
PROBE_LENGTH = 0.6
NOISY_PROBE_LENGTH = 1.25
#: Under a rate limit, a step takes at most this many moves.
LONGEST_TRAVEL = 8
#: A point must lead the centre by this many of its errors to replace it.
CENTRE_CAUTION = 0.5
# The rise of the cost that a probe must be e times as telling to be worth. A share of the doubt
# adds to it. Deep in the noise, more inputs call for dearer probes.
PRICE_SIGMAS = 3.5
PRICE_DRIFT_SIGMAS = 1.0
PRICE_SIGMAS_PER_INPUT = 1.5
PRICE_DOUBT = 0.8
#: Another level of a grid never needs to be more than e to this power times as telling.
LEVEL_PRICE = 2.0
#: With a full window, a repeat counts as this many times as telling: it displaces no reading.
REVISIT_BONUS = 2.0

# The default tolerance is a share of the fall, between two shares of the noise. After a slight
# fall, or under drift, it is a third share of the noise. These last two grow as the root of the
# number of inputs. After a change, a share of the earlier fall still counts.
TOLERANCE_OF_FALL = 4e-4
TOLERANCE_LEAST_SIGMAS = 0.006
TOLERANCE_MOST_SIGMAS = 0.04
TOLERANCE_IDLE_SIGMAS = 0.12
SLIGHT_FALL_SIGMAS = 4.0
EARLIER_FALL = 0.15
#: Its least share of the fall on a grid. One model cannot fit finer detail and the next level too.
GRID_TOLERANCE_OF_FALL = 1e-6
# The tolerance grows after so many readings with no gain. The second is per input squared.
PATIENCE = 30
PATIENCE_PER_INPUT = 12
#: The factor in `Progress.unseen_gain`, fitted to bowls and peaks with known optima.
UNSEEN_GAIN = 55.0
# Before a hold, the cost must have been read on every side where it should have risen by this much,
# or this far away. The last is the share of one such reading that a side needs.
BRACKET_SIGMAS = 8.0
BRACKET_LENGTH = 0.35
BRACKET_COVER = 0.9
# On a grid with longer steps than this, each neighbouring level needs so many readings too. The
# model's errors count this many times there.
COARSE_CELL = 0.04
LEVEL_READINGS = 3
LEVEL_DOUBT = 3.0
TESTS_PER_INPUT = 6
CONFIRMING_SAMPLES = 3
# An input is tried at its start if the model has this much more log evidence without it, once the
# cost has clearly fallen.
IDLE_EVIDENCE = 3.0
IDLE_FALL_SIGMAS = 8.0

#: A limited signal keeps this many of its model's errors, and one noise, from its limit.
LIMIT_CAUTION = 2.5
#: With limits, no step goes further from what has been read, for each input.
CAREFUL_GAP = 0.05
#: The share of that caution which is kept when a margin is tested, at the end.
VENTURE_CAUTION = 0.2
# The edge of failing shots: its length scale, and the errors and the length that are kept from it.
FAILURE_LENGTH = 0.3
FAILURE_CAUTION = 1.1
STANDOFF = 0.005
#: Keeping back from that edge may lose this share of the fall against a shot that has worked.
STANDOFF_LOSS = 0.05
#: How far it looks beyond failing shots, once it has tried the nearest again.
CROSSING_LENGTH = 0.25
# Against such an edge, a limit or rule, and a bound, a shorter move is not worth a reading.
EDGE_RESOLUTION = 1e-3
BARRIER_RESOLUTION = 5e-5
BOUND_RESOLUTION = 1e-6

# A scan widens by a length with each point. A survey first spends a share on filling gaps.
SCAN_GROWTH = 0.033
SCAN_POINTS_PER_INPUT = 64
SURVEY_POINTS_PER_INPUT = 32
SURVEY_FILL = 0.3

# A term's usual distance from linear, and the spread of its logarithm; the weight of the misfit
# of far readings; and the log odds against noise as large as the slope.
TERM_BEND = 0.15
TERM_BEND_SPREAD = 1.2
TERM_MISFIT = 0.05
TERM_NOISE_PRIOR = 3.0
# The terms guide the search while their forecasts' lead on the cost's own is above the least.
TERM_FIRST_LEAD = 0.3
TERM_LEAST_LEAD = -0.2
TERM_LEAD_RATE = 0.2
TERM_FIRST_RADIUS = 0.15
