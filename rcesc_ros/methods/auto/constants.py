"""The constants of the seeker and its meter. Times are in samples, lengths in shares of a range."""

#: A jump of more than this share of the cost's fall calls for a new survey.
LARGE_CHANGE = 0.05
# When a clear optimum goes dark, it scans only this far, and waits this long before it scans on.
DARK_REACH = 0.15
DARK_REST = 320
# The first rest after a scan, and the first hold next to failing shots. Both double so often.
FIRST_REST = 200
FIRST_RETRY = 60
REST_DOUBLINGS = 5
#: A stay this long in a log was a hold.
HOLD_IN_A_LOG = 16
#: The wait that each point of a scan gains when a peak may have answered late.
SCAN_WAIT = 4
#: The most that a control is offset to make up for play that feedback shows.
MOST_OFFSET = 0.1

# The plants that are weighed: their longest dead time, and the odds on one that answers at once.
LONGEST_DELAY = 12
PROMPT_ODDS = 0.9
# A reading waits until no more than this share of a step is missing, with this probability.
UNSETTLED_SHARE = 0.2
WAIT_QUANTILE = 0.7
#: The error of the correction for what is still missing, as a share of it.
LAG_ERROR = 0.5
# The recent samples and moves on which the plants are weighed.
TRACE_SAMPLES = 64
TRACE_MOVES = 20
# A sluggish plant is waited for up to this long, while its cost creeps by this share of its step.
SLOWEST_WAIT = 192
CREEP = 0.015

# An audit stays at a control to see whether the cost still moves. It is due when a step of the cost
# is this many times the last audited one, and this many noises.
AUDIT_GROWTH = 3.5
AUDIT_NOISES = 5.0
LEAST_AUDITS = 3
LONGEST_AUDIT = 5
#: While the noise is unknown, a repeat within this share of the step shows a prompt answer.
CLEAN_SHARE = 0.15
# Where a lag may have gone unseen, up to so many moves are audited for so long.
CLOSE_AUDITS = 3
CLOSE_AUDIT = 8
# Audits are paid from a credit of samples, which each move adds to.
FIRST_CREDIT = 6.0
AUDIT_SHARE = 0.05

# A reading above all others by this share of their span calls for a recovery, of up to so many.
SETBACK = 0.5
LONGEST_RECOVERY = 16
#: A plant with a state of its own is waited for up to this long, while its cost falls.
LONGEST_FALL = 12
