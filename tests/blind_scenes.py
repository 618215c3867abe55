"""Scenes for the separator: sources on channels of unknown phase, with their truth."""

import numpy as np
import robustbeam as rb
from robustbeam.simulation import measure_sinr_db


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def band_limited(rng, count, width):
    s = np.fft.ifft(np.fft.fft(noise(rng, count)) * (np.abs(np.fft.fftfreq(count)) < width / 2))
    return s / s.std()


WAVEFORMS = {
    "fm": lambda rng, n: np.exp(0.5j * np.cumsum(band_limited(rng, n, 0.25).real)),
    "slim": lambda rng, n: np.exp(0.06j * np.cumsum(band_limited(rng, n, 0.02).real)),
    "psk": lambda rng, n: 1j ** rng.integers(4, size=n),
    "white": noise,
    "narrow": lambda rng, n: band_limited(rng, n, 0.3),
    "wide": lambda rng, n: band_limited(rng, n, 0.7),
    "speech": lambda rng, n: band_limited(rng, n, 0.4) * np.abs(band_limited(rng, n, 0.002)),
}


class Air:
    """Sources at so many dB over the noise. `on` has a row for each, and a column for each turn."""

    def __init__(self, antennas, sources, on=None, turn=20_000, seed=0):
        rng = np.random.default_rng(seed)
        self.on, self.turn = np.ones((len(sources), 1)) if on is None else np.array(on), turn
        gates = self.on.repeat(turn, axis=1)
        self.sent = gates * [WAVEFORMS[kind](rng, gates.shape[1]) for kind, _ in sources]
        # Evenly spread, and then through channels of any phase.
        turns = np.outer(np.arange(antennas), np.arange(len(sources))) / (len(sources) + 0.7)
        responses = np.exp(2j * np.pi * (turns + rng.random((antennas, 1))))
        self.responses = responses * [10 ** (db / 20) for _, db in sources]
        mixed = np.einsum("mk,kn->mn", self.responses, self.sent)
        self.x = (mixed + noise(rng, *mixed.shape)).astype(np.complex64)

    def sending(self, sent):
        """The same air, with these waveforms instead."""
        self.x += np.einsum("mk,kn->mn", self.responses, sent - self.sent)
        self.sent = sent
        return self

    def best_sinr_db(self, source, turn=0):
        others = np.delete(self.responses * self.on[:, turn], source, axis=1)
        a, rest = self.responses[:, source], np.eye(len(others)) + others @ others.conj().T
        return 10 * np.log10(np.vdot(a, np.linalg.solve(rest, a)).real)

    def late(self, turn):
        return slice(turn * self.turn + self.turn // 2, (turn + 1) * self.turn)

    def loss_db(self, y, source, turn=0):
        sent = self.sent[source, self.late(turn)]
        return (
            self.best_sinr_db(source, turn)
            + 10 * np.log10(np.mean(np.abs(sent) ** 2))
            - measure_sinr_db(y[self.late(turn)], sent)
        )


def separated(x, outputs):
    separator = rb.Separator(len(x), outputs)
    return separator, separator.process(x)


def states(separator):
    return [output.state for output in separator.status.outputs]
