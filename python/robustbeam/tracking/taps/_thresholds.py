"""The taps' thresholds. Bins are those of a frame, and bands are groups of them."""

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
# Snapshots. Taps need a signature that stands still for half their window, within these limits.
# Shorter windows often miss a fade, and a longer wait would be one for a drift that has long ended.
STILL_FOR = 1 << 13, 1 << 15
# Frames that show whether a signature changes across the band.
SPOT_FRAMES = 8
# Bands in which sources are counted, if each then has this many snapshots a channel. A band's
# width hides what is 50 dB below the strongest source.
FEWEST_BANDS, MOST_BANDS, BAND_SNAPSHOTS_A_CHANNEL = 16, 256, 16
# Share of a signature outside its own subspace that STEERING_VARIANCE typically causes.
TYPICAL_MISFIT = 0.02
# A band shows the same source as the best band, if its misfit is within this ratio and this share:
# at first by the steering vector, and then by the signature that has been fitted.
MISFIT_RATIO, SAME_MISFITS = 1.5, (0.04, 0.02)
# Variance of each element of a signature that an earlier window gave: a moving source outruns less.
KNOWN_VARIANCE = 0.003
# Ratio of loading to the output's power, for each channel. It covers what the fit leaves wrong,
# and still nulls a jammer as weak as the signal by some 40 dB.
TAP_LOADING = 0.002
# Cycles a sample. Beyond this a jammer aliases with itself, and what is left of it is no signal.
UNALIASED = 0.45
# Share of the output by which two good filters may differ, in their idea of a flat response.
SAME_RESPONSE = 0.002
# Times its mean, which the error of a signature along one jammer passes once in 400 scenes.
BLUR_MARGIN = 6
# Gain in dB from which taps are used.
TAPS_WORTHWHILE = 1.0
# Gain in dB that is worth telling a user who has only one tap.
TAPS_ADVISED = 3.0
# Ratio of a frame's strongest snapshot to its mean, which marks an impulse: 2% of it or less.
IMPULSE_RATIO = 50
# Share of the range that a review saw, by which an excerpt's power must leave it to be unusual.
POWER_MARGIN = 0.25
# A review with taps takes as long as both beams do for 150,000 snapshots, and more for each in
# its window. It is paid for by so many up to this many weights, and by their square above that.
WIDE_PRICE, WIDE_PRICE_WEIGHTS = 1 << 18, 256
# The longest waits for one. The output's power shows sooner what matters, and a beam that needs no
# taps then spends 2% of its time on them.
WIDE_RAREST, WIDE_RAREST_WITH_ONE_TAP = 1 << 22, 1 << 24
# Snapshots that show what taps would gain with one tap, and the longest wait for the next such.
TRIAL_SNAPSHOTS, TRIAL_WAIT = 1 << 14, 1 << 20
# The taps that are tried there. Recorded receivers need 15, and jammers with echoes this many.
TRIAL_TAPS = 33
