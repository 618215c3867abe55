"""Sources, an imperfect array and noise, as a stream of snapshots."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_frequency
from robustbeam.arrays import Array, decibels
from robustbeam.simulation._checks import check_range
from robustbeam.simulation._noise import exact_noise, tabled_noise
from robustbeam.simulation._source import Source
from robustbeam.simulation._transmitter import Transmitter, check_fit

_SCATTERED_PATHS = 4
# Each random thing has its own stream, so that adding a jammer changes nothing else.
_ERRORS, _NOISE, _PATHS, _SIGNAL, _DC = range(5)
_DC_SPREAD_DB = 3
_TILE = 512  # Samples in one matrix product: too few to wake the BLAS threads.


class Scene:
    """What an array receives from one wanted source and any number of jammers.

    `wanted`, `jammers`, `snr_db` and `sample_rate` can be set between calls of `generate`, from
    any thread. A source that moves or changes its power carries on with its waveform.

    Parameters
    ----------
    array : Array
        The array as its user believes it to be.
    wanted : Source
    jammers : iterable of Source
        Everything else on the air, such as the stations of `crowded_band`.
    snr_db : float
        How far each channel's white noise is below a source of 0 dB.
    gain_error_db, phase_error_deg : float
        Standard deviations of the channels' errors, which are drawn once.
    seed : int
        The same seed gives the same samples, however they are chunked.
    sample_rate : float, optional
        In hertz. Sources with an `offset_hz` or a `bandwidth_hz` need it.
    dc_offset_db : float, optional
        Each channel gets a constant of its own, within 3 dB of this power and at any phase.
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
        sample_rate: float | None = None,
        dc_offset_db: float | None = None,
    ) -> None:
        check_range("gain_error_db", gain_error_db, 0, 40)
        check_range("phase_error_deg", phase_error_deg, 0, 360)
        check_range("seed", seed, 0, 2**64, whole=True)
        if not isinstance(array, Array):
            raise RobustbeamError("A scene needs an Array, such as Array.ula(4).")
        array.steering(0)  # An array that lacks its frequency fails here, not while streaming.
        self.array = array
        self._sample_rate = None if sample_rate is None else parse_frequency(sample_rate)
        self.wanted, self.jammers, self.snr_db = wanted, _only_sources(jammers), snr_db
        self._seed = seed
        gain, phase = self._rng(_ERRORS).standard_normal((2, len(array)))
        self._errors = 10 ** (gain_error_db * gain / 20)
        self._errors = self._errors * np.exp(1j * np.radians(phase_error_deg) * phase)
        self._noise = self._rng(_NOISE)
        # One channel of a wide band needs the speed. Other scenes keep their seeds' samples.
        self._draw_noise = exact_noise if wanted.bandwidth_hz is None else tabled_noise
        self._transmitters: list[Transmitter] = []
        self._last_responses: dict[int, tuple[Source, Array, np.ndarray]] = {}
        self._clock = 0
        self._dc_offsets = np.zeros(len(array), np.complex64)
        if dc_offset_db is not None:
            check_range("dc_offset_db", dc_offset_db, -300, 300)
            level, phase = self._rng(_DC).uniform(-1, 1, (2, len(array)))
            amplitudes = 10 ** ((dc_offset_db + _DC_SPREAD_DB * level) / 20)
            self._dc_offsets[:] = amplitudes * np.exp(1j * np.pi * phase)

    @property
    def wanted(self) -> Source:
        return self._wanted

    @wanted.setter
    def wanted(self, source: Source) -> None:
        (self._wanted,) = self._fitting([source], self._sample_rate)

    @property
    def jammers(self) -> tuple[Source, ...]:
        return self._jammers

    @jammers.setter
    def jammers(self, sources: Iterable[Source]) -> None:
        self._jammers = self._fitting(sources, self._sample_rate)

    @property
    def snr_db(self) -> float:
        return self._snr_db

    @snr_db.setter
    def snr_db(self, snr_db: float) -> None:
        check_range("snr_db", snr_db, -300, 300)
        self._snr_db = snr_db

    @property
    def sample_rate(self) -> float | None:
        return self._sample_rate

    @sample_rate.setter
    def sample_rate(self, sample_rate: float | None) -> None:
        rate = None if sample_rate is None else parse_frequency(sample_rate)
        self._fitting((self._wanted, *self._jammers), rate)
        self._sample_rate = rate

    @property
    def dc_offsets(self) -> np.ndarray:
        """(M,) the constant that is added to each channel."""
        return self._dc_offsets.copy()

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
            The wanted source's waveform, at unit power and at its offset.
        """
        check_range("count", count, 0, 2**31 // len(self.array), whole=True)
        if waveform is not None and np.shape(waveform) != (count,):
            raise RobustbeamError(f"Give {count} samples, not the shape {np.shape(waveform)}.")
        sources = (self._wanted, *self._jammers)
        for index in range(len(self._transmitters), len(sources)):
            self._transmitters.append(Transmitter(self._rng(_SIGNAL, index)))
        x = self._draw_noise(self._noise, len(self.array), count)
        x *= np.float32(10 ** (-self._snr_db / 20))
        sent, stations = [], []
        for index, source in enumerate(sources):
            given = waveform if index == 0 else None
            sent.append(self._transmitters[index].send(source, self._sample_rate, count, given))
            response = self._remembered_response(source, index)
            if source.bandwidth_hz is None:
                x += np.outer(response, sent[-1])
            else:
                stations.append((response, sent[-1]))
        if stations:
            x += _received(stations, self._clock)
        if self._dc_offsets.any():
            x += self._dc_offsets[:, None]
        self._clock += count
        return x, sent[0]

    def response(self, index: int = 0) -> np.ndarray:
        """(M,) true response to a source, its amplitude included. 0 is the wanted one."""
        return self._response((self._wanted, *self._jammers)[index], index)

    def sinr_db(self, weights: ArrayLike) -> float:
        """The true SINR of y = w^H x for (M,) `weights`, while every source is on.

        It is that of the whole band, and leaves the DC offsets out.
        """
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

    def _remembered_response(self, source: Source, index: int) -> np.ndarray:
        last = self._last_responses.get(index)
        if last is None or last[0] is not source or last[1] is not self.array:
            last = (source, self.array, self._response(source, index).astype(np.complex64))
            self._last_responses[index] = last
        return last[2]

    def _response(self, source: Source, index: int) -> np.ndarray:
        array = self._array_for(source)
        response = array.steering(source.azimuth, source.elevation)
        if source.scattering_deg:
            spread, phase = self._rng(_PATHS, index).uniform(-1, 1, (2, _SCATTERED_PATHS))
            azimuths = source.azimuth + np.sqrt(3) * source.scattering_deg * spread
            response += array.steering(azimuths, source.elevation) @ np.exp(1j * np.pi * phase)
        return 10 ** (source.power_db / 20) * self._errors * response

    def _array_for(self, source: Source) -> Array:
        """An array in metres is more wavelengths across for a source higher in the band."""
        if source.offset_hz and self.array.frequency is not None:
            return self.array.at(self.array.frequency + source.offset_hz)
        return self.array

    def _fitting(self, given: Iterable[Source], rate: float | None) -> tuple[Source, ...]:
        """Refuse now what would otherwise fail while streaming."""
        sources = _only_sources(given)
        for source in sources:
            check_fit(source, rate)
            self._array_for(source)
        return sources

    def _rng(self, purpose: int, index: int = 0) -> np.random.Generator:
        return np.random.default_rng([self._seed, purpose, index])


def _received(stations: list[tuple[np.ndarray, np.ndarray]], start: int) -> np.ndarray:
    """(M, N) the sum of many (response, waveform) pairs, from the stream's sample `start`.

    The tiles keep their places in the stream, so that not even the rounding depends on chunking.
    """
    responses = np.column_stack([response for response, _ in stations])
    count = len(stations[0][1])
    part = slice(start % _TILE, start % _TILE + count)
    tiles = part.stop // _TILE + 1
    sent = np.empty((len(stations), tiles * _TILE), np.complex64)
    sent[:, : part.start] = sent[:, part.stop :] = 0
    for row, (_, waveform) in zip(sent, stations, strict=True):
        row[part] = waveform
    x = np.empty((len(responses), tiles, _TILE), np.complex64)
    np.matmul(responses, sent.reshape(-1, tiles, _TILE).swapaxes(0, 1), out=x.swapaxes(0, 1))
    return x.reshape(len(x), -1)[:, part]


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
