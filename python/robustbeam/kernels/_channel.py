"""Shifts, filters and decimates rows of complex64 samples, in stages, every row alike.

The first stage has band-pass taps and the oscillator comes after it, at the lower rate (Crochiere
and Rabiner, Multirate Digital Signal Processing, 1983). Lengths and factors are data, so one
compiled kernel serves every setting. Each output is summed in one fixed order, and phases are
64-bit fractions of a turn, so neither chunking nor time can change the result.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from robustbeam.kernels._compile import inline, kernel
from robustbeam.kernels._filter import LARGEST, SAMPLE_BYTES, copy_samples, samples_at
from robustbeam.kernels._fir import LANES, VECTOR_BYTES, band_pass, copy_vector, low_pass

TURN = 2**64  # of a phase
_BLOCK = 2048  # Samples of a row that go through all stages together, in the nearest cache.
_MOST_SURGE = 100.0  # In power. More counts as so much, or an impulse would linger in the mean.
_TABLE_BITS = 10
_TABLE = np.exp(-2j * np.pi * np.arange(2**_TABLE_BITS) / 2**_TABLE_BITS)
_BELOW_TABLE, _RADIANS = np.uint64(TURN // 2**_TABLE_BITS - 1), 2 * np.pi / TURN

# A stage's input waits in a buffer, one row an antenna. The last record is the output's buffer.
_STAGE = np.dtype(
    [(name, np.intp) for name in ("decimation", "length", "taps", "buffer", "row_bytes", "filled")]
)
_OSCILLATORS = np.dtype(
    [(name, np.uint64) for name in ("phase", "step", "tone_phase", "tone_step")]
    + [(name, np.intp) for name in ("tone_memory", "tone_age")]
    + [("usual_power", np.float64)]
)


@inline
def take_in(target: int, source: int, count: int) -> int:
    """Copy samples, the bad ones as zero; return how many those were."""
    whole, suspect, bad = count - count % LANES, 0, 0
    for at in range(0, whole * SAMPLE_BYTES, VECTOR_BYTES):
        suspect |= copy_vector(target + at, source + at)
    given, taken, limit = samples_at(source), samples_at(target), np.float32(LARGEST**2)
    for k in range(0 if suspect else whole, count):
        x = given[k]
        is_good = x.real * x.real < limit and x.imag * x.imag < limit
        taken[k] = x if is_good else np.complex64(0)
        bad += not is_good
    return bad


@inline
def _phasor(phase: Any) -> complex:
    """exp(-j phase), from a table and a series for the rest, to within 1e-7."""
    rest = np.int64(phase & _BELOW_TABLE) * _RADIANS
    return _TABLE[phase >> np.uint64(64 - _TABLE_BITS)] * complex(1 - 0.5 * rest * rest, -rest)


@inline
def _fill_phasors(phasors: Any, count: int, phase: Any, step: Any) -> Any:
    for k in range(count):
        phasors[k] = _phasor(phase)
        phase += step
    return phase


@inline
def _filter_row(stage: Any, row: int, target: int, count: int, phasors: int) -> None:
    """Make `count` outputs, and up to three more that mean nothing. Drop the spent input."""
    buffer, stride = stage.buffer + row * stage.row_bytes, stage.decimation * SAMPLE_BYTES
    taps, length = stage.taps, stage.length
    for k in range(0, count, LANES):
        at = k * SAMPLE_BYTES
        if phasors:
            band_pass(buffer + k * stride, stride, taps, length, target + at, phasors + at)
        else:
            low_pass(buffer + k * stride, stride, taps, length, target + at)
    samples, spent = samples_at(buffer), count * stage.decimation
    for k in range(stage.filled - spent):
        samples[k] = samples[spent + k]


@inline
def _remove_tone(state: Any, means: Any, out: Any, count: int) -> None:
    """Subtract each row's running mean, as seen from a frame that turns with the tone."""
    for k in range(count):
        turn = _phasor(state.tone_phase)
        state.tone_phase += state.tone_step
        state.tone_age += 1
        if state.tone_age <= 0:
            continue
        weight, power = 1 / min(state.tone_age, state.tone_memory), 0.0
        for row in range(len(means)):
            rest = samples_at(out.buffer + row * out.row_bytes)[k] - means[row] * turn
            power += rest.real**2 + rest.imag**2
        limit = _MOST_SURGE * state.usual_power
        share = limit / power if 0 < limit < power else 1.0
        state.usual_power += weight * (share * power - state.usual_power)
        step = weight * np.sqrt(share) * turn.conjugate()
        for row in range(len(means)):
            samples = samples_at(out.buffer + row * out.row_bytes)
            rest = samples[k] - means[row] * turn
            means[row] += step * rest
            samples[k] = (1 - weight / 2) * rest  # The gain beside the notch is then 1.


def _decimate(
    stages: Any, oscillators: Any, phasors: Any, means: Any, bad: Any, ports: Any, count: int
) -> int:
    """`ports` has the inputs' addresses, then the outputs'. Returns the count of outputs."""
    state, first, out, rows = oscillators[0], stages[0], stages[len(stages) - 1], len(bad)
    made = 0
    for start in range(0, count, len(phasors) - LANES):
        arrived = min(len(phasors) - LANES, count - start)
        for index in range(len(stages) - 1):
            stage, after = stages[index], stages[index + 1]
            stage.filled += arrived
            ready = max((stage.filled - stage.length) // stage.decimation + 1, 0)
            if index == 0:
                state.phase = _fill_phasors(phasors, ready, state.phase, state.step)
            for row in range(rows):
                if index == 0:
                    end = first.buffer + row * first.row_bytes + first.filled * SAMPLE_BYTES
                    source = ports[row] + start * SAMPLE_BYTES
                    bad[row] += take_in(end - arrived * SAMPLE_BYTES, source, arrived)
                if ready:
                    target = after.buffer + row * after.row_bytes + after.filled * SAMPLE_BYTES
                    turns = np.intp(phasors.ctypes.data) if index == 0 else 0
                    _filter_row(stage, row, target, ready, turns)
            stage.filled -= ready * stage.decimation
            arrived = ready
        if state.tone_memory:
            _remove_tone(state, means, out, arrived)
        for row in range(rows):
            target = ports[rows + row] + made * SAMPLE_BYTES
            copy_samples(target, out.buffer + row * out.row_bytes, arrived)
        made += arrived
    return made


def _aligned_zeros(rows: int, samples: int) -> np.ndarray:
    """(rows, at least `samples`) complex64, each row starting on a cache line."""
    line = 64 // SAMPLE_BYTES
    samples += -samples % line
    memory = np.zeros(rows * samples + line, np.complex64)
    skip = -memory.ctypes.data % 64 // SAMPLE_BYTES
    return memory[skip : skip + rows * samples].reshape(rows, samples)


class Decimator:
    """The kernel with its state. Frequencies are in 1/TURN of a turn for each input sample.

    `stages` holds for each its symmetric taps, of odd length; its decimation; and the index of
    the input that completes its first output, which is less than the decimation.
    """

    def __init__(self, rows: int, stages: Sequence[tuple[np.ndarray, int, int]]) -> None:
        self.bad_samples = np.zeros(rows, np.int64)
        self._first_taps, self._first_decimation, _ = stages[0]
        self._decimation = int(np.prod([decimation for _, decimation, _ in stages]))
        self._stages = np.zeros(len(stages) + 1, _STAGE)
        self._oscillators = np.zeros(1, _OSCILLATORS)
        self._means = np.zeros(rows, complex)
        block = max(_BLOCK, len(self._first_taps))
        self._phasors = np.zeros(block + LANES, np.complex64)
        self._taps, self._buffers = [], []  # The records hold only their addresses.
        for index, (taps, decimation, due) in enumerate([*stages, (np.ones(1), 1, 0)]):
            length = max(len(taps), decimation)
            length += -length % LANES
            laid_out = _aligned_zeros(1, 2 * length)[0]
            laid_out[length - len(taps) : length] = taps * (1 + 1j)  # For I and for Q.
            buffer = _aligned_zeros(rows, length + block + LANES * (decimation + 1))
            addresses = laid_out.ctypes.data, buffer.ctypes.data, buffer.strides[0]
            self._stages[index] = (decimation, length, *addresses, length - 1 - due)
            self._taps.append(laid_out)
            self._buffers.append(buffer)
            block = block // decimation + 1
        self._stages["filled"][-1] = 0
        # Where in its buffer the middle of the first stage's next window lies.
        self._middle = int(self._stages["length"][0]) - 1 - len(self._first_taps) // 2
        self._frequency = 0
        self._state = (self._stages, self._oscillators, self._phasors, self._means)
        example = (*self._state, self.bad_samples, np.zeros(2, np.intp), 0)
        self._kernel = kernel(_decimate, "the channel filter", *example)

    def run(self, inputs: Sequence[int], outputs: Sequence[int], count: int) -> int:
        """Take `count` samples at each address of `inputs`; return how many each output got."""
        ports = np.array([*inputs, *outputs], np.intp)
        return int(self._kernel(*self._state, self.bad_samples, ports, count))

    def tune(self, frequency: int, samples_ago: int) -> None:
        """Shift `frequency` to zero, by an oscillator that changed its pace `samples_ago`."""
        ahead = self._middle - int(self._stages["filled"][0]) + samples_ago
        phase = int(self._oscillators["phase"][0]) + (frequency - self._frequency) * ahead
        self._frequency = frequency
        self._oscillators["phase"] = np.uint64(phase % TURN)
        self._oscillators["step"] = np.uint64(frequency * self._first_decimation % TURN)
        count, length = len(self._first_taps), int(self._stages["length"][0])
        taps = np.zeros(length, complex)
        from_middle = np.arange(count) - count // 2
        taps[-count:] = self._first_taps * np.exp(-2j * np.pi * (frequency / TURN) * from_middle)
        vectors = taps.reshape(-1, LANES)
        self._taps[0][: 2 * length] = np.hstack([vectors.real, vectors.imag]).ravel() * (1 + 1j)

    def remove_dc(self, memory: int, after: int) -> None:
        """Take the input's mean out, averaging over `memory` outputs from `after` outputs on.

        A memory of zero leaves it in.
        """
        self._means[:] = self._oscillators["usual_power"] = 0
        self._oscillators["tone_step"] = np.uint64(self._frequency * self._decimation % TURN)
        self._oscillators["tone_memory"], self._oscillators["tone_age"] = memory, -after
