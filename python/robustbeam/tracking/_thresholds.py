"""Every threshold of the policy, with its unit and its reason.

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
# Factor on that share for a signature that is partly blurred, where the rest may differ wholly.
BLURRED_ODDS = 0.1
# Distance. A source this near, as far as can be seen, gets the benefit of the doubt.
NEAR = 0.5
# The only source on the air is kept further out: within this distance, where the beam is 6 dB down,
LONE_FARTHEST = 0.87
# if no more than this share of all directions is as near, so that chance hardly explains it.
LONE_ODDS = 0.05
# Ratio to all other sources that makes it the only one: its own echoes and ripple are 10 dB down.
LONE_DOMINANCE = 10
# A measured distance may exceed a stated mismatch by this share of it and this distance more,
STATED_SLACK, STATED_LEAST_SLACK = 0.2, 0.03
# but by no more than this distance in all.
STATED_MOST_SLACK = 0.1
# Distance from the signature that is known, within which a source is the same one.
SAME_SOURCE = 0.3
# The known source is given up only this distance further out than it would be taken,
KNOWN_MARGIN = 0.08
# and another must be at this share of its distance to take the beam away.
KNOWN_FAVOUR = 0.5
# Share of its distance at which a source counts, if it was told apart from all others. Any other
# candidate is only one of the mixtures that the samples allow.
DISTINCT_FAVOUR = 0.7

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
# Distance. The least, which keeps the loading above zero.
LEAST_ALLOWANCE = 1e-6
# Share of the distance to the jammers that it may reach. Any more, and they would be protected too.
CLEARANCE = 0.8
# Ratio of loading to noise, around weights that a review has found. It keeps the recursion from
# straying where there is only noise, and still lets it follow a jammer.
HOLDING_LOADING = 30
# Ratio of loading to noise in LoadedSmi: the usual rule.
SMI_LOADING = 10
# Snapshots, over all windows, that show a signal's level and phase. Those then carry on unchanged,
LEVEL_SETTLES = 4096
# unless a moving source has taken the level away by this factor.
MOST_LEVEL_DRIFT = 1.5

# Following a source

# Distance that it may move within a review's window. It is small beside the beam's width,
FOLLOW_SMEAR = 0.08
# and its square is at most this over the SNR. At 12 the smear would be as strong as the noise.
FOLLOW_SMEAR_NOISE = 4
# A halt is not trusted soon. The speed that is assumed falls by at most this factor when it is
# measured, and otherwise dies away over so many snapshots.
FOLLOW_SLOWING, FOLLOW_COASTING = 0.8, 1 << 16
# Snapshots in a window while the speed is unknown, and the factor by which they grow at a review.
FOLLOW_FIRST_WINDOW, FOLLOW_GROWTH = 4096, 1.5
# Snapshots. A shorter window shows too little; in a longer wait, one that sets off would be lost.
FOLLOW_SOONEST, FOLLOW_RAREST = 512, 16_384
# Noise moves a measured signature by up to this over SNR times snapshots, in each dimension.
FOLLOW_CHANCE = 4
# Ratio within which a source that is found further away than SAME_SOURCE must have kept its power.
FOLLOW_LEVEL = 10
# Distance that a factor of ten in power counts for, in telling it from a jammer that it passes.
FOLLOW_LEVEL_DISTANCE = 0.1

# The lock. Kurtosis is 1 for a constant modulus, and 2 for noise.

# Kurtosis of a constant modulus 2.4 dB above the noise. Below that the lock gains nothing.
LOCK_KURTOSIS = 1.6
# Kurtosis at which a lock is given up: a little more, so that it does not flutter.
UNLOCK_KURTOSIS = 1.7
# Noise can be steered to a kurtosis of 2 less this many times √(sources / snapshots).
CHANCE_KURTOSIS = 4
# Snapshots. Fewer show no kurtosis.
FEWEST_TO_LOCK = 128
# Impropriety of a signal that keeps to a line. Two such on one carrier have mixtures of constant
# modulus, so neither can be locked on.
ON_A_LINE = 0.85
# Share of a burst's power below which the signal is off.
GAP_SHARE = 0.25
# SINR, as a ratio, above which a lock adds no noise to the weights, and so needs no long memory.
CLEAN_SINR = 10

# A constant at 0 Hz

# Coupling, over the signal's share of the output. Offsets give 0, and AM and FM about 1.
CARRIER_COUPLING = 0.4
# Distance within which a constant passes as a bare carrier, if nothing else is there.
CARRIER_NEAR = 0.4

# Changes

# Ratio by which a tile must exceed the loudest, or fall short of the quietest, to be unusual.
ALARM_RATIO = 2.0
# Ratio by which new weights must beat the present ones, which chance alone does not reach.
FAILURE_RATIO = 2.0
# Ratio by which a source must rise to start a new scene. Bursts and syllables rise by less.
NEW_SCENE_RISE = 30
# Share of the usual whitened input. Less is below the noise, so the receiver's gain has changed.
COLLAPSE_SHARE = 1 / 16
# Ratio of noise gain that nulls for jammers which keep returning may cost: 1 dB.
SPARE_NULLS_COST = 1.26
# Channels. The signal, two jammers and the noise that shows there are no more take one each.
FEWEST_FOR_SPARE_NULLS = 4

# The schedule, in snapshots

# After a change a review waits for this many, and this many a channel: enough to lock on.
SHORTEST_WINDOW, WINDOW_A_CHANNEL = 192, 8
# Share of a scene, at its start, that a window leaves out.
TRANSIENT_SHARE = 1 / 8
# The window where more would add nothing: for a clean lock, or with no signal to measure.
SHORT_WINDOW = 8192
# The newest that are searched for dead channels, so that one is found soon after it dies.
LIVENESS_WINDOW = 1024
# One in this many of the history shows which jammers keep returning. It is odd, so that it cannot
# fall in step with the usual pulse lengths.
HISTORY_STRIDE = 15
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
STAND_BY_PRICE = 1 << 20  # while taps are heard instead
# How many may be owed in each case. So reviews are prompt until a band has long been busy, and the
# less needed ones leave some credit for the others. A lock that copes, or a stand-by, gets none.
URGENT_CREDIT, CREDIT = 1 << 22, 3 << 20
# The memory of a clean lock is at least this, and this many a channel, for a loss of 0.1 dB.
SHORTEST_MEMORY, MEMORY_A_CHANNEL = 256, 48
# Any other is this many windows, so that nothing is forgotten before the next review,
WINDOWS_REMEMBERED = 4
# up to this.
LONGEST_MEMORY = 1 << 16

# Taps. Bins are those of a frame, and bands are groups of them.

# Samples in a frame, at least, and for each tap. A null must hold over a bin's width, and with so
# many that costs nothing up to a jammer of 60 dB. Large arrays take the second, to stay small.
FRAME, SMALL_FRAME, FRAME_A_TAP = 1024, 256, 16
LARGE_ARRAY = 16  # channels
# Samples in a row that are learnt from, and the fewest that a review gets.
EXCERPT = 4096
# Snapshots. Each tap of a null leaks 1/N of the signal's power, so these allow about 30 dB.
WIDE_HISTORY = 1 << 17
# Samples of all channels in that history, so that large arrays stay small and quick.
WIDE_HISTORY_SAMPLES = 1 << 20
# Snapshots that show the output's shape well enough.
SHAPE_SNAPSHOTS = 1 << 15
# Bands in which sources are counted, if each then has this many snapshots a channel. A band's
# width hides what is 50 dB below the strongest source.
FEWEST_BANDS, MOST_BANDS, BAND_SNAPSHOTS_A_CHANNEL = 16, 256, 16
# Share of a signature outside its own subspace that STEERING_VARIANCE typically causes.
TYPICAL_MISFIT = 0.02
# A band shows the same source as the best band, if it fits within twice as well and this share:
# at first by the steering vector, and then by the signature that has been fitted.
SAME_MISFITS = (0.04, 0.02)
# Ratio to the source's usual level in a band, above which the fit may not claim another band.
SAME_LEVEL = 10
# Variance of each element of a signature that an earlier window gave: a moving source outruns less.
KNOWN_VARIANCE = 0.003
# Ratio of loading to the output's power, for each channel. It covers what the fit leaves wrong,
# and still nulls a jammer as weak as the signal by some 40 dB.
TAP_LOADING = 0.002
# Share of the output's mean power that counts for that where the signal is weak.
LEAST_LOADED_SHARE = 0.3
# Cycles a sample. Beyond this a jammer aliases with itself, and what is left of it is no signal.
UNALIASED = 0.45
# SINR, as a ratio, from which a signal is said to be received: −5 dB.
FAINTEST = 0.3
# Share of the output by which two good filters may differ, in their idea of a flat response.
SAME_RESPONSE = 0.002
# Share by which they may differ over a weak jammer that neither tells from a Gaussian signal.
AMBIGUOUS = 0.05
# Times its mean, which the error of a signature along one jammer passes once in 400 scenes.
BLUR_MARGIN = 6
# Share of the noise that new taps must remove, to replace ones that rest on more: 0.4 dB.
NOTICEABLE = 0.1
# Gains in dB from which taps are taken up, and down to which they are kept.
TAPS_WORTHWHILE, TAPS_KEPT = 1.0, 0.5
# Gain in dB that is worth telling a user who has only one tap.
TAPS_ADVISED = 3.0
# Ratio of a frame's strongest snapshot to its mean, which marks an impulse: 2% of it or less.
IMPULSE_RATIO = 50
# Share of the range that a review saw, by which an excerpt's power must leave it to be unusual.
POWER_MARGIN = 0.25
# A review with taps takes as long as both beams do for 150,000 snapshots, and more for each in
# its window. It is paid for by so many up to this many weights, and by their square above that.
WIDE_PRICE, WIDE_PRICE_WEIGHTS = 1 << 18, 256
# The longest wait for one. The output's power shows sooner what matters.
WIDE_RAREST = 1 << 22
# While the one-tap beam's own reviews see no need of taps. These then take 2% of the time.
WIDE_RAREST_IF_ONE_TAP_FITS = 1 << 24
# Snapshots that show what taps would gain with one tap, and the longest wait for the next such.
TRIAL_SNAPSHOTS, TRIAL_WAIT = 1 << 14, 1 << 20
# The taps that are tried there. Recorded receivers need 15, and jammers with echoes this many.
TRIAL_TAPS = 33

# The verdict

# Ratio of the output to the receiver's noise in it. Unequal channels can account for less.
AUDIBLE = 2.0
# Odds of its direction by chance, under which a fainter source is a signal all the same.
FAINT_ODDS = 0.005
# Ratio over the noise from which a nulled source is worth a warning: 6 dB.
STRONG = 4.0
# Kurtosis that is further from 2 than this, plus this over √snapshots for chance, is no noise.
NOT_NOISE_KURTOSIS, NOISE_KURTOSIS_SCATTER = 0.2, 10
# Samples. The longest delay by which a channel is called late, as in a calibration.
LONGEST_DELAY = 16_384
# Share of the output. With less noise, a rippling signal's own effect on the weights matters more.
LEAST_NOISE_SHARE = 1e-3

# The separator

# Ratio by which a tile, whitened by the model, must exceed the usual to be looked at at once.
BANK_ALARM = 3.0
# Ratio over the noise's eigenvalues from which the kernel admits a source. Unequal channels give 2.
BANK_ARRIVAL = 2.5
# Squared cosine that two whitened signatures may have by chance, if both sources are there.
BANK_OVERLAP = 0.4
# Ratio of a squared error to its variance that means a change. A false alarm costs more than a late
# one, and the variances are rough.
BANK_SURPRISE = 16.0
# Kurtosis up to which the modulus shows an output's leaks better than correlation does.
BANK_STEADY_KURTOSIS = 1.45
# Variance of each element of a signature that is new, and what a snapshot adds to that of any.
BANK_UNKNOWN, BANK_LEAST_DRIFT = 1.0, 1e-10
# Amplitude, over the noise's, that a source may add elsewhere by moving, in half of a window.
BANK_TRAVEL = 1.5
# Snapshots in which the null on a source that has fallen silent relaxes by a factor of e,
BANK_RELEASE = 512
# and after which it is away. Most pauses of speech are shorter.
BANK_HANG = 4096
# Snapshots for which it then keeps its output from sources that were on the air beside it.
BANK_LEASE = 1 << 18
# Snapshots in which a source that moves is still one signature, and two sources are already two.
BANK_MOMENT = 64
# Ratio of an eigenvalue to its like in such moments, as `smears` gives it. A source has about 0.7.
SLIGHT_SMEAR = 0.9
# Snapshots at the start that the first review leaves out: a Channel's filter rings in them.
BANK_START = 64
# Snapshots after which a source's level and phase carry on unchanged.
BANK_LEVEL_SETTLES = 1024
# Share of the least eigenvalue that is taken for the noise, where that cannot be measured.
BANK_UNKNOWN_NOISE = 1e-4
# Ratio over the noise that was measured, from which a featureless source is no mere gain step.
SURELY_NO_NOISE = 10
# Share of the largest eigenvalue below which the least is only the samples' rounding.
ROUNDING = 1e-9
# Share of the weakest component's signature that lies along the sources'. From the first it is
# worth a null, and from the second a source: noise that differs by 3 dB on two channels gives 0.11.
LEAST_SLANT, SOURCE_SLANT = 0.003, 0.15
# Cross-cumulant of two outputs that share a source which is a seventh of the power of each.
SHARED_CUMULANT = 0.02
