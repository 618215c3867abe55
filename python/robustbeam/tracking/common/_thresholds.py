"""The thresholds that several supervisors share, each with its unit and its reason.

A distance is the sine of the angle between two steering vectors, as `mismatch` is. Snapshots are
adapted ones. A ratio is one of powers.
"""

# Which source is the wanted one

# Ratio over the noise's eigenvalues. Counting noise as a source costs little; missing a weak wanted
# signal costs its array gain.
SOURCE_MARGIN = 1.2
# Distance. With no mismatch stated, a source beyond the half-power beam is a jammer,
FARTHEST = 0.7
# and so is one that this share of all directions would be as near as. That binds for M = 2 and 3.
MOST_ODDS = 0.18
# Distance. A source this near, as far as can be seen, gets the benefit of the doubt.
NEAR = 0.5
# Ratio to all other sources that makes it the only one: its own echoes and ripple are 10 dB down.
LONE_DOMINANCE = 10
# Distance by which a measured one may exceed a stated mismatch.
STATED_SLACK = 0.1
# Distance from the signature that is known, within which a source is the same one.
SAME_SOURCE = 0.3
# Snapshots. A source that fewer did not tell from the others is forgotten when it is missed, and an
# alarm from fewer waits for the next review.
CONVINCING_SNAPSHOTS = 1024

# How well a signature is known. Variances are of each element, whose own power is 1.

# Of the user's steering vector: 1 dB and 8° on each channel, and a few degrees of pointing.
STEERING_VARIANCE = 0.05
# Added to the known signature's at each review, as sources move and channels drift.
DRIFT_VARIANCE = 1e-3
# Distance that minimum variance protects, where none is stated. It covers STEERING_VARIANCE.
ALLOWANCE = 0.2
# The output's level carries on from review to review, until it has drifted by this factor.
MOST_LEVEL_DRIFT = 1.5

# The lock. Kurtosis is 1 for a constant modulus, and 2 for noise.

# Kurtosis of a constant modulus 2.4 dB above the noise. Below that the lock gains nothing.
LOCK_KURTOSIS = 1.6
# Share of a burst's power below which the signal is off.
GAP_SHARE = 0.25

# Carriers

# Share of a beam's power in one line, from which that is a carrier. AM has over two thirds.
CARRIER_SHARE = 0.4
# Squared impropriety of sidebands about their carrier. It is 1 for AM, and 0 for noise.
SYMMETRIC = 0.5
# Coupling, over the signal's share of the output. Offsets give 0, and AM and FM about 1.
CARRIER_COUPLING = 0.4

# Changes

# Ratio by which a tile must exceed the loudest, or fall short of the quietest, to be unusual.
ALARM_RATIO = 2.0
# Ratio by which new weights must beat the present ones, which chance alone does not reach.
FAILURE_RATIO = 2.0

# The schedule, in snapshots

# After a change a review waits for this many, and this many a channel: enough to lock on.
SHORTEST_WINDOW, WINDOW_A_CHANNEL = 192, 8
# The window where more would add nothing: for a clean lock, or with no signal to measure.
SHORT_WINDOW = 8192
# The newest that are searched for dead channels, so that one is found soon after it dies.
LIVENESS_WINDOW = 1024
# Reviews follow a change at times that grow by this factor; by less while waiting for something.
GROWTH, WAITING_GROWTH = 8, 4
# The longest wait while the signal is received: every change that matters is noticed at once.
RAREST = 1 << 21
# Otherwise: a weak signal's start and a dead channel's return are not. Any less would exceed the
# price below, and leave no credit.
RAREST_WHILE_WAITING = 1 << 18
# A review waits this long at most for the scene to hold still.
PATIENCE = 4096
# A review takes as long as the kernel does for about 80,000, and a little more for each in its
# window. It is paid for by enough to leave the kernel most of the time, whatever is on the air: by
# fewer if the kernel cannot go on without it; by more in a busy band that a clean lock copes with.
URGENT_PRICE, PRICE, COPING_PRICE = 1 << 16, 1 << 17, 1 << 19
PRICE_A_SNAPSHOT = 4
# How many may be owed in each case. So reviews are prompt until a band has long been busy, and the
# less needed ones leave some credit for the others. A lock that copes, or a stand-by, gets none.
URGENT_CREDIT, CREDIT = 1 << 22, 3 << 20

# The verdict

# Ratio of the output to the receiver's noise in it. Unequal channels can account for less.
AUDIBLE = 2.0
# Ratio over the noise from which a nulled source is worth a warning: 6 dB.
STRONG = 4.0
# Kurtosis that is further from 2 than this, plus this over √snapshots for chance, is no noise.
NOT_NOISE_KURTOSIS, NOISE_KURTOSIS_SCATTER = 0.2, 10
# Share of the output. With less noise, a rippling signal's own effect on the weights matters more.
LEAST_NOISE_SHARE = 1e-3
