"""Lengths are shares of the inputs' ranges, or of the conditions'; sigma is the noise."""

# How long a condition's range is in the model, unless no effect of it is seen.
CONDITION_LENGTH = 0.5
# A condition is not ignored if any model's log evidence would fall by this much.
RELEVANCE_EVIDENCE = 2.0
# The share of the rows, at each end, that a condition's range leaves out.
TRIMMED_SHARE = 0.04
# The model starts afresh when a range has changed by this factor.
RESCALE_FACTOR = 2.0

ROWS = 40
ROWS_PER_DIMENSION = 15
MOST_ROWS = 180
MOST_RECALLED = 1500
RECALL_CELL = 0.03
POOLED_NOISES = 2.5
MOST_FAILURES = 48
# In a hold, the models are fitted again when the samples have grown by this share.
REFIT_GROWTH = 0.12
LONGEST_REFIT_PERIOD = 250
# Outliers and ignored conditions are reviewed when the samples have grown by this factor.
REVIEW_GROWTH = 1.2

NEAR_CONDITION = 0.15
NEAR_POINT = 0.03
SAME_SHARE = 0.1
MISFIT_SIGMAS = 5.0
# A misfit is larger than this share of the readings' spread, however small the noise is.
LEAST_MISFIT = 0.02
# So many of the readings that fit worst are tested together, as one may hide another.
TESTED_OUTLIERS = 3
OUTLIER_SIGMAS = 10.0
# They are dropped only if they make the model's errors larger by this factor.
OUTLIER_HARM, OUTDATED_HARM = 1.5, 3.0
# A forecast is a guess where the model's error is this share of all that may differ.
GUESS_SHARE = 0.9
MOST_SUSPECTS = 8
CUSUM_CLIP, CUSUM_ALLOWANCE, CUSUM_ALARM = 3.0, 0.6, 14.0

SMALLEST_RADIUS = 0.01
TOLERANCE_SIGMAS = 0.06
TOLERANCE_OF_RISE = 5e-4
PATIENCE_PER_INPUT = 30
MOST_PATIENCE = 2.5
ADVANCE_SIGMAS = 1.0
SLOPE_SIGMAS, FAINT_SLOPE_SIGMAS = 5.0, 3.0
RELIEF_SIGMAS = 4.0
PROBE_SIGMAS, PROVING_SIGMAS = 2.0, 8.0
HELD_POINTS = 8
# Once a scan has found nothing, it goes on with one sample in so many.
SCAN_PERIOD = 20
