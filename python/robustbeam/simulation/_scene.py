"""Sources, an imperfect array and noise, as a stream of snapshots."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._errors import RobustbeamError
from robustbeam.arrays._geometry import Array
from robustbeam.arrays._spectrum import decibels
from robustbeam.simulation._source import Source, check_range
from robustbeam.simulation._waveforms import Waveform, complex_noise

_SCATTERED_PATHS = 4
# Each random thing has its own stream, so that adding a jammer changes nothing else.
_ERRORS, _NOISE, _PATHS, _SIGNAL = range(4)


class Scene:
    """What an array receives from one wanted source and any number of jammers.

    `wanted`, `jammers` and `snr_db` can be set between calls of `generate`, from any thread.
    A source that moves or changes its power carries on with its waveform.

    Parameters
    ----------
    array : Array
        The array as its user believes it to be.
    wanted : Source
    jammers : iterable of Source
    snr_db : float
        How far each channel's white noise is below a source of 0 dB.
    gain_error_db, phase_error_deg : float
        Standard deviations of the channels' errors, which are drawn once.
    seed : int
        The same seed gives the same samples, however they are chunked.
    """

    def __init__(
        self,
        array: Array,
        wanted: Source,
        jammers: Iterable[Source] = (),
        snr_db: float = 15.0,
        gain_error_db: float = 0.0,
        phase_error_deg: float = 0.0,
        seed: int = 0,
    ) -> None:
        check_range("gain_error_db", gain_error_db, 0, 40)
        check_range("phase_error_deg", phase_error_deg, 0, 360)
        check_range("seed", seed, 0, 2**64, whole=True)
        if not isinstance(array, Array):
            raise RobustbeamError("A scene needs an Array, such as Array.ula(4).")
        array.steering(0)  # An array that lacks its frequency fails here, not while streaming.
        self.array = array
        self.wanted, self.jammers, self.snr_db = wanted, _only_sources(jammers), snr_db
        self._seed = seed
        gain, phase = self._rng(_ERRORS).standard_normal((2, len(array)))
        self._errors = 10 ** (gain_error_db * gain / 20)
        self._errors = self._errors * np.exp(1j * np.radians(phase_error_deg) * phase)
        self._noise = self._rng(_NOISE)
        self._transmitters: list[_Transmitter] = []

    @property
    def wanted(self) -> Source:
        return self._wanted

    @wanted.setter
    def wanted(self, source: Source) -> None:
        (self._wanted,) = _only_sources([source])

    @property
    def jammers(self) -> tuple[Source, ...]:
        return self._jammers

    @jammers.setter
    def jammers(self, sources: Iterable[Source]) -> None:
        self._jammers = _only_sources(sources)

    @property
    def snr_db(self) -> float:
        return self._snr_db

    @snr_db.setter
    def snr_db(self, snr_db: float) -> None:
        check_range("snr_db", snr_db, -300, 300)
        self._snr_db = snr_db

    def generate(
        self, count: int, waveform: ArrayLike | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The next `count` snapshots.

        Parameters
        ----------
        count : int
        waveform : (count,) complex, optional
            What the wanted source sends, in place of its own modulation.

        Returns
        -------
        x : (M, count) complex64
            What the array receives.
        sent : (count,) complex64
            The wanted source's waveform, at unit power.
        """
        check_range("count", count, 0, 2**31 // len(self.array), whole=True)
        if waveform is not None and np.shape(waveform) != (count,):
            raise RobustbeamError(f"Give {count} samples, not the shape {np.shape(waveform)}.")
        sources = (self._wanted, *self._jammers)
        for index in range(len(self._transmitters), len(sources)):
            self._transmitters.append(_Transmitter(self._rng(_SIGNAL, index)))
        x = np.ascontiguousarray(complex_noise(self._noise, count, len(self.array)).T)
        x *= np.float32(10 ** (-self._snr_db / 20))
        sent = []
        for index, source in enumerate(sources):
            given = waveform if index == 0 else None
            sent.append(self._transmitters[index].send(source, count, given))
            x += np.outer(self._response(source, index).astype(np.complex64), sent[-1])
        return x, sent[0]

    def response(self, index: int = 0) -> np.ndarray:
        """(M,) true response to a source, its amplitude included. 0 is the wanted one."""
        return self._response((self._wanted, *self._jammers)[index], index)

    def sinr_db(self, weights: ArrayLike) -> float:
        """The true SINR of y = w^H x for (M,) `weights`, while every source is on."""
        w = np.asarray(weights, complex)
        if w.shape != (len(self.array),):
            raise RobustbeamError(f"Give {len(self.array)} weights, not the shape {w.shape}.")
        wanted, *jamming = np.abs(w.conj() @ self._responses()) ** 2
        unwanted = sum(jamming) + 10 ** (-self._snr_db / 10) * np.vdot(w, w).real
        return float(decibels(wanted / unwanted if unwanted else 0))

    def optimum_weights(self) -> np.ndarray:
        """(M,) weights of the highest SINR, which know the true responses. They output `sent`."""
        responses = self._responses()
        wanted, jamming = responses[:, 0], responses[:, 1:]
        # The SVD stays exact where the noise is far too weak for a solve with the covariance.
        basis, strengths, _ = np.linalg.svd(jamming)
        powers = np.pad(strengths**2, (0, len(wanted) - len(strengths)))
        w = basis @ (basis.conj().T @ wanted / (powers + 10 ** (-self._snr_db / 10)))
        return w / np.vdot(wanted, w)

    def _responses(self) -> np.ndarray:
        sources = (self._wanted, *self._jammers)
        return np.column_stack([self._response(s, index) for index, s in enumerate(sources)])

    def _response(self, source: Source, index: int) -> np.ndarray:
        response = self.array.steering(source.azimuth, source.elevation)
        if source.scattering_deg:
            spread, phase = self._rng(_PATHS, index).uniform(-1, 1, (2, _SCATTERED_PATHS))
            azimuths = source.azimuth + np.sqrt(3) * source.scattering_deg * spread
            response += self.array.steering(azimuths, source.elevation) @ np.exp(1j * np.pi * phase)
        return 10 ** (source.power_db / 20) * self._errors * response

    def _rng(self, purpose: int, index: int = 0) -> np.random.Generator:
        return np.random.default_rng([self._seed, purpose, index])


class _Transmitter:
    """The state behind a source: its waveform, its carrier's phase and its clock."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._kind: tuple[str, int, float | None] | None = None
        self._clock = 0
        self._offset, self._tuned_at, self._cycles_then = 0.0, 0, 0.0

    def send(self, source: Source, count: int, given: ArrayLike | None) -> np.ndarray:
        kind = (source.modulation, source.samples_per_symbol, source.rolloff)
        if kind != self._kind:
            self._kind, self._waveform = kind, Waveform(*kind, self._rng)
        if source.offset != self._offset:
            self._cycles_then += self._offset * (self._clock - self._tuned_at)
            self._offset, self._tuned_at = source.offset, self._clock
        samples = self._waveform.take(count) if given is None else np.asarray(given)
        times = self._clock + np.arange(count)
        self._clock += count
        if self._offset or self._cycles_then:
            cycles = self._cycles_then + self._offset * (times - self._tuned_at)
            samples = samples * np.exp(2j * np.pi * (cycles % 1))
        if source.duty < 1:
            samples = samples * (times % source.period < source.duty * source.period)
        return samples.astype(np.complex64)


def measure_sinr_db(output: ArrayLike, sent: ArrayLike) -> float:
    """The SINR of a beamformer's (N,) `output`, given the (N,) waveform that was `sent`.

    One complex gain is fitted. All else counts as noise, wandering gain and phase included.
    """
    y, s = np.asarray(output, complex), np.asarray(sent, complex)
    if y.ndim != 1 or y.shape != s.shape or not s.any():
        raise RobustbeamError(
            f"The output and the sent waveform must be rows of one length, and something must "
            f"have been sent. Their shapes are {y.shape} and {s.shape}."
        )
    signal = s * np.vdot(s, y) / np.vdot(s, s)
    wanted, unwanted = np.vdot(signal, signal).real, np.linalg.norm(y - signal) ** 2
    return float(decibels(wanted / max(unwanted, 1e-30 * wanted) if wanted else 0))


def _only_sources(given: Iterable[Source]) -> tuple[Source, ...]:
    sources = tuple(given) if isinstance(given, Iterable) else None
    if sources is None or not all(isinstance(source, Source) for source in sources):
        raise RobustbeamError(
            "Describe each signal as a Source, such as Source(azimuth=20), and list the jammers."
        )
    return sources
