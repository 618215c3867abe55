"""Finding the signals in a band.

1. The input is split into at most 4,096 frequency bins, and the antennas' covariance is summed in
each. Static crashes are left out, but pulses that recur from one direction are a signal. At most 96
short excerpts are kept as well, so memory does not grow with the input.

2. The channels are scaled to equal noise, and the eigenvalues count the sources in each bin. What
the antennas do not have in common is never a signal. Wider bins are then searched for weaker
signals, and the excerpts for bursts, which are grouped into stations by their signatures.

3. Sources that share bins are separated by their spectra, timing and modulation. If they are alike
in all three, they are separated by direction, or else by strength.

4. Parts with the same signature are joined into one signal, such as a carrier and its sidebands.
Two stations on one mast stay apart if there is a gap between them and their powers vary
independently.
"""
