"""Sources, an imperfect array and noise, as a stream of snapshots."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_frequency
from robustbeam.arrays import Array, decibels
from robustbeam.simulation._checks import check_range
from robustbeam.simulation._filters import REACH, DelayLine, Filter
from robustbeam.simulation._noise import exact_noise, tabled_noise
from robustbeam.simulation._receiver import Receiver, Skew
from robustbeam.simulation._scoring import Band, within
from robustbeam.simulation._source import LATEST_ECHO, Source
from robustbeam.simulation._transmitter import Transmitter, check_fit
from robustbeam.simulation._truth import FREQUENCIES, MOST_TAPS, MOST_WEIGHTS, Spectra, spectrum

_SCATTERED_PATHS = 4
# Each random thing has its own stream, so that adding a jammer changes nothing else.
_ERRORS, _NOISE, _PATHS, _SIGNAL, _DC, _RECEIVER = range(6)
_DC_SPREAD_DB = 3
_TILE = 512  # Samples in one matrix product: too few to wake the BLAS threads.


class _Paths(NamedTuple):
    """How a source reaches the channels, before their skew and ripple."""

    direct: np.ndarray  # (M,)
    echoes: list[tuple[np.ndarray, Filter]]  # each (M,), and its delay


class Scene:
    """What an array receives from one wanted source and any number of jammers.

    `wanted`, `jammers`, `snr_db` and `sample_rate` can be set between calls of `generate`, from
    any thread. A source that moves or changes its power carries on with its waveform.

    A direction changes each channel's phase, but never its delay. A fractional delay is exact to
    -60 dB over the middle 85% of the band, and a waveform of your own then arrives some tens of
    samples late. `ripple_db` may be up to 6, and a source may have 100 echoes. A change of offset
    or duty takes up to 20 ms to act in 12.5 kHz, and longer in a narrower channel.

    The SINR counts every source in the band and any distortion of the wanted one, its own echoes
    included, but no DC offset. It is good to about 0.1 dB, for up to 2048 antennas times taps.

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
    skew : float or (M,) array_like
        The standard deviation of the channels' delays in samples, or each channel's own delay.
    ripple_db : float
        The standard deviation of each channel's gain across the band. Its phase varies as much.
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
        skew: Skew = 0.0,
        ripple_db: float = 0.0,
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
        self._receiver = Receiver(len(array), skew, ripple_db, self._rng(_RECEIVER))
        self._echo_lines: dict[int, DelayLine] = {}
        self._last_paths: dict[int, tuple[Source, Array, _Paths]] = {}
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

    @property
    def skews(self) -> np.ndarray:
        """(M,) the samples by which each channel lags."""
        return self._receiver.skews.copy()

    def generate(
        self, count: int, waveform: ArrayLike | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The next `count` snapshots.

        Parameters
        ----------
        count : int
        waveform : (count,) complex, optional
            What the wanted source sends, in place of its own modulation. With skew, ripple or
            echoes it arrives some tens of samples late, and `sent` with it.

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
        x = self._draw_noise(self._noise, len(self.array), count)
        x *= np.float32(10 ** (-self._snr_db / 20))
        if self._receiver.is_flat:
            sent = self._add_sources(x, waveform)
        else:
            air = np.zeros((len(x), count + self._receiver.owed), np.complex64)
            sent = self._add_sources(air, _after_silence(waveform, self._receiver.owed))
            sent = self._receiver.receive(air, sent, x)
        if self._dc_offsets.any():
            x += self._dc_offsets[:, None]
        return x, sent

    def response(self, index: int = 0, frequencies: ArrayLike | None = None) -> np.ndarray:
        """The true response to a source, its amplitude and echoes included. 0 is the wanted one.

        It is (M,) at the source's middle, or (M, K) at (K,) `frequencies` in cycles a sample.
        """
        source = (self._wanted, *self._jammers)[index]
        if frequencies is None:
            frequencies = source.offset or source.offset_hz / (self._sample_rate or 1)
        at = np.asarray(frequencies, float)
        paths = self._paths(source, index)
        echoes = sum(np.outer(response, delay.at(at)) for response, delay in paths.echoes)
        response = (paths.direct[:, None] + echoes) * self._receiver.at(at.ravel())
        return response.reshape(len(response), *at.shape)

    def sinr_db(
        self, weights: ArrayLike, delay: float | None = None, band: Band | None = None
    ) -> float:
        """The true SINR of a beamformer's output, while every source is on.

        It leaves the DC offsets out. Distortion of the wanted signal counts as noise, as it does
        in `measure_sinr_db`. With taps, a band, skew, ripple or echoes, it is good to about 0.1 dB.

        Parameters
        ----------
        weights : (M,) or (M, taps) complex
            The output is y[n] = Σ conj(w[m, k]) x[m, n - k].
        delay : float, optional
            The samples by which the output should lag. The default is (taps - 1) // 2.
        band : (low, high), optional
            Count only these frequencies, in cycles a sample.
        """
        w = np.asarray(weights, complex)
        if w.ndim not in (1, 2) or len(w) != len(self.array):
            raise RobustbeamError(
                f"Give {len(self.array)} weights or rows of taps, not the shape {w.shape}."
            )
        if w.ndim == 2 or delay or band is not None or self._is_wide():
            w = w.reshape(len(w), -1)
            return float(decibels(self._spectra(band).sinr(w, _delay_of(w.shape[1], delay))))
        wanted, *jamming = np.abs(w.conj() @ self._responses()) ** 2
        unwanted = sum(jamming) + 10 ** (-self._snr_db / 10) * np.vdot(w, w).real
        return float(decibels(wanted / unwanted if unwanted else 0))

    def optimum_weights(
        self, taps: int | None = None, delay: float | None = None, band: Band | None = None
    ) -> np.ndarray:
        """The weights of the highest `sinr_db`, which know the true responses. They output `sent`.

        They are (M,), or (M, taps) if `taps` is given. `delay` and `band` are as for `sinr_db`.
        Taps also filter out the noise beside a signal, so give its `band` for a fair comparison
        with a beamformer that keeps its response flat.
        """
        if taps is not None:
            most = min(MOST_TAPS, MOST_WEIGHTS // len(self.array))
            check_range(f"On {len(self.array)} antennas, taps", taps, 1, most, whole=True)
            return self._spectra(band).wiener(taps, _delay_of(taps, delay))
        if delay or band is not None or self._is_wide():
            return self.optimum_weights(1, delay, band)[:, 0]
        responses = self._responses()
        wanted, jamming = responses[:, 0], responses[:, 1:]
        # The SVD stays exact where the noise is far too weak for a solve with the covariance.
        basis, strengths, _ = np.linalg.svd(jamming)
        powers = np.pad(strengths**2, (0, len(wanted) - len(strengths)))
        w = basis @ (basis.conj().T @ wanted / (powers + 10 ** (-self._snr_db / 10)))
        return w / np.vdot(wanted, w)

    def _add_sources(self, x: np.ndarray, waveform: ArrayLike | None) -> np.ndarray:
        """Add what is next on the air to (M, n) `x`, and return the wanted waveform."""
        sources, count = (self._wanted, *self._jammers), x.shape[1]
        for index in range(len(self._transmitters), len(sources)):
            self._transmitters.append(Transmitter(self._rng(_SIGNAL, index)))
        sent, stations = [], []
        for index, source in enumerate(sources):
            paths = self._remembered_paths(source, index)
            sent.append(self._send(source, index, count, waveform if index == 0 else None))
            arrivals = [(paths.direct, sent[-1])]
            arrivals += [(a, self._echo_lines[index].filtered(0, late)) for a, late in paths.echoes]
            if source.bandwidth_hz is None:
                for response, samples in arrivals:
                    x += np.outer(response, samples)
            else:
                stations += arrivals
        if stations:
            x += _received(stations, self._clock)
        self._clock += count
        return sent[0]

    def _send(self, source: Source, index: int, count: int, given: ArrayLike | None) -> np.ndarray:
        """The source's next samples. From its first echo on, they pass through a delay line."""
        send = self._transmitters[index].send
        if source.echoes and index not in self._echo_lines:
            self._echo_lines[index] = DelayLine(1, REACH, LATEST_ECHO + REACH)
        if (line := self._echo_lines.get(index)) is None:
            return send(source, self._sample_rate, count, given)
        given = _after_silence(given, line.owed)
        line.advance(send(source, self._sample_rate, count + line.owed, given)[None])
        return line.present(0)

    def _is_wide(self) -> bool:
        """Whether any response varies across the band."""
        return not self._receiver.is_flat or any(s.echoes for s in (self._wanted, *self._jammers))

    def _spectra(self, band: Band | None) -> Spectra:
        sources, inside = (self._wanted, *self._jammers), within(band, FREQUENCIES)
        return Spectra(
            FREQUENCIES[inside],
            [self.response(index, FREQUENCIES[inside]) for index in range(len(sources))],
            [spectrum(source, self._sample_rate)[inside] for source in sources],
            10 ** (-self._snr_db / 10) / len(FREQUENCIES),
        )

    def _responses(self) -> np.ndarray:
        sources = (self._wanted, *self._jammers)
        return np.column_stack([self._response(s, index) for index, s in enumerate(sources)])

    def _remembered_paths(self, source: Source, index: int) -> _Paths:
        last = self._last_paths.get(index)
        if last is None or last[0] is not source or last[1] is not self.array:
            direct, echoes = self._paths(source, index)
            echoes = [(response.astype(np.complex64), delay) for response, delay in echoes]
            last = (source, self.array, _Paths(direct.astype(np.complex64), echoes))
            self._last_paths[index] = last
        return last[2]

    def _paths(self, source: Source, index: int) -> _Paths:
        echoes = []
        for echo in source.echoes:
            level = 10 ** ((source.power_db + echo.power_db) / 20)
            response = self._array_for(source).steering(echo.azimuth, echo.elevation)
            response *= level * np.exp(1j * np.radians(echo.phase_deg)) * self._errors
            echoes.append((response, Filter.delay(echo.delay)))
        return _Paths(self._response(source, index), echoes)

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


def _after_silence(waveform: ArrayLike | None, samples: int) -> np.ndarray | None:
    """A caller's waveform cannot be had ahead of time, so it starts late instead."""
    return None if waveform is None else np.pad(np.asarray(waveform), (samples, 0))


def _delay_of(taps: int, delay: float | None) -> float:
    check_range("taps", taps, 1, MOST_TAPS)
    if delay is None:
        return (taps - 1) // 2
    check_range("delay", delay, -MOST_TAPS, MOST_TAPS)
    return delay


def _only_sources(given: Iterable[Source]) -> tuple[Source, ...]:
    sources = tuple(given) if isinstance(given, Iterable) else None
    if sources is None or not all(isinstance(source, Source) for source in sources):
        raise RobustbeamError(
            "Describe each signal as a Source, such as Source(azimuth=20), and list the jammers."
        )
    return sources
