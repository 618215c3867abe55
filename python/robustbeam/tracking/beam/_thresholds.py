"""The one-tap beam's thresholds, in the units of the common ones."""

# Which source is the wanted one

# Factor on MOST_ODDS for a signature that is partly blurred, where the rest may differ wholly.
BLURRED_ODDS = 0.1
# The only source on the air is kept further out: within this distance, where the beam is 6 dB down,
LONE_FARTHEST = 0.87
# if no more than this share of all directions is as near, so that chance hardly explains it.
LONE_ODDS = 0.05
# Another source must be at this share of the tracked one's distance to take the beam away.
TRACK_FAVOUR = 0.5
# Share of its distance at which a source counts, if it was told apart from all others. Any other
# candidate is only one of the mixtures that the samples allow.
DISTINCT_FAVOUR = 0.7
# Amplitudes, of the strongest channel's. Echoes alone leave a channel above the first, and one
# below the second is as good as dead.
UNEVEN_GAIN, LEAST_GAIN = 0.6, 0.01
# Odds on even gains, over the least gain squared. A jammer that is louder on one antenna looks like
# uneven ones too, but echoes weaken it that much at an antenna only so often.
EVEN_FAVOUR = 25

# The beam

# Distance. The least that is protected, which keeps the loading above zero.
LEAST_ALLOWANCE = 1e-6
# Share of the distance to the jammers that it may reach. Any more, and they would be protected too.
CLEARANCE = 0.8
# Ratio of loading to noise, around weights that a review has found. It keeps the recursion from
# straying where there is only noise, and still lets it follow a jammer.
HOLDING_LOADING = 30
# Ratio of loading to noise in LoadedSmi: the usual rule.
SMI_LOADING = 10
# Snapshots, over all windows, that show a signal's level and phase. Those then carry on unchanged.
LEVEL_SETTLES = 4096

# A signature that drifts, as its source moves or fades

# Distance that it may go in a window, and between two reviews. That costs 0.1 dB of array gain.
STILL = 0.12
# Distance. A smaller move costs 0.004 dB, and is not worth a new start of the recursion.
UNMOVED = 0.03
# Distance that it is looked for beyond SAME_SOURCE, at most. Further out any source would do.
MOST_TRAVEL = 0.6
# Factors on its speed in each coherence time, if it has moved less, and if it has not moved at
# all. A fade slows down for a moment now and then, but seldom stops.
SLOWING, HALTING = 0.8, 0.3
# A drift spreads a share of the power: this many times its distance squared, up to the second.
# Both leave room for a fade that speeds up.
SMEAR, MOST_SMEAR = 5, 0.1
# Share of a component that marks it as a fading copy, in a window of at least so many snapshots.
# With less of either, a narrow jammer often passes for one.
COPY_SHARE, COPY_WINDOW = 0.25, 4096
# Times STILL by which a signature may trail the true one: half a window, and a wait.
LAG = 1.5
# Share of its power that a fade may leave it in that time.
DEEPEST_FADE = 0.03
# Share of a coherence time after which a change is reviewed: it may be a fade that has sped up.
EARLY = 0.25
# Snapshots over which its distance from the look is averaged: a second of a voice channel.
LONGEST_FADE = 1 << 15
# Snapshots that carry a track on between reviews. Each null then leaks at most 36 dB below it.
CARRYING_WINDOW = 4096
# The longest wait for a review with `follow`, or a source that sets out would be missed.
FOLLOW_RAREST = 16_384

# The lock. Kurtosis is 1 for a constant modulus, and 2 for noise.

# K weights can bring the kurtosis of N samples of noise to 1 + exp(−this √(K / N)), but no lower.
CHANCE_FLATTENING = 6
# Kurtosis under which the modulus is as good as constant. AM with a programme has more.
STEADY_KURTOSIS = 1.1
# SINR, as a ratio, above which a lock adds no noise to the weights, and so needs no long memory.
CLEAN_SINR = 10

# A constant at 0 Hz

# The mismatch assumed for a constant, which passes as a bare carrier if nothing else is there.
CARRIER_NEAR = 0.33

# Changes

# Share of the usual whitened input. Less is below the noise, so the receiver's gain has changed.
COLLAPSE_SHARE = 1 / 16

# The schedule, in snapshots

# One in this many of the history shows which jammers keep returning. It is odd, so that it cannot
# fall in step with the usual pulse lengths.
HISTORY_STRIDE = 15
STAND_BY_PRICE = 1 << 20  # while taps are heard instead
# The memory of a clean lock is at least this, and this many a channel, for a loss of 0.1 dB.
SHORTEST_MEMORY, MEMORY_A_CHANNEL = 256, 48
# Any other is this many windows, so that nothing is forgotten before the next review,
WINDOWS_REMEMBERED = 4
# up to this.
LONGEST_MEMORY = 1 << 16

# The verdict

# Odds of its direction by chance, under which a fainter source is a signal all the same.
FAINT_ODDS = 0.005
