"""The separator's thresholds, in the units of the common ones."""

# The kernel

# Ratio by which a tile, whitened by the model, must exceed the usual to be looked at at once.
ALARM = 3.0
# Ratio over the noise's eigenvalues from which the kernel starts a track. Channels differ by 2.
ARRIVAL = 2.5
# Squared cosine that two whitened signatures may have by chance, if both sources are there.
OVERLAP = 0.4
# Ratio of a squared innovation to its variance that means a change. A false alarm costs more than a
# late one, and the variances are rough.
INNOVATION_GATE = 16.0
# Kurtosis up to which the modulus shows an output's leaks better than correlation does.
STEADY_KURTOSIS = 1.45
# Variance of each element of a signature that is new, and what a snapshot adds to that of any.
INITIAL_VARIANCE, LEAST_DRIFT = 1.0, 1e-10
# Blocks in a row that confirm a track: 200 snapshots or more, which no static crash lasts.
CONFIRMATION = 5
# Snapshots in which the null on a source that has fallen silent relaxes by a factor of e,
RELEASE = 512
# and after which it is away. Most pauses of speech are shorter.
HANG = 4096
# Snapshots for which it then keeps its output from sources that were on the air beside it.
LEASE = 1 << 18

# A review's window, in snapshots

# At the start, which the first review leaves out: a Channel's filter rings in them.
START = 64
# Enough to measure the noise and to part echoes, for when the kernel sees no lasting scene.
LONG_WINDOW = 8192
# Fewer leave too much coherence by chance, and too little of a programme. Motion leaves this many.
ECHO_WINDOW = 2048
# In these a source that moves is still one signature, and two sources are already two.
MOMENT = 64
# Ratio of an eigenvalue to its like in such moments that only motion explains. A source has 0.7.
SMEAR = 2.0

# Components that are not independent

# Coherence from which a component is an echo. Imperfectly separated sources reach 0.4.
ECHO_COHERENCE = 0.5

# The noise

# Ratio by which the channels' noise may differ before they are equalised anew. It is below ARRIVAL.
UNEQUAL_NOISE = 1.5
# Segments for each channel, from which a band's covariance can be judged.
SEGMENTS_A_CHANNEL = 4
# Ratio of the channels' correlation to that of chance, below which a band is empty.
EMPTY_BAND = 2.0
# Share of the bands that a source must leave free.
FREE_BANDS = 0.15
# If those are a filter's skirt, only bands with this share of the strongest one's power count.
PASSBAND = 0.1
# Share of the least eigenvalue that is taken for an unknown noise. To force zeros is the safe side.
UNKNOWN_NOISE = 1e-4

# The status

# Cross-cumulant of two outputs that share a source which is a seventh of the power of each.
SHARED_CUMULANT = 0.02
