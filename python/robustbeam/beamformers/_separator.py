"""Each source on its own output, with no geometry, calibration or direction."""

import threading
from collections.abc import Sequence

import numpy as np

from robustbeam import _checks, kernels, tracking
from robustbeam.beamformers._separator_status import AWAY, MIXED, OutputStatus, SeparatorStatus
from robustbeam.tracking import RECEIVING, Registrar

_RECENT = 4096  # snapshots behind `status`: the latest, but only those since a change if enough
_FEWEST_RECENT = 64


class Separator:
    """Gives each source that it hears an output, on which the others are nulled.

    A source keeps its output, level and phase while others come and go. With one source it is a
    maximal-ratio diversity combiner. Its methods may be called from different threads.

    Parameters
    ----------
    antennas : int
        How many rows the input has, from 2 to 32. So many sources can be apart at one time.
    outputs : int, optional
        From 1 to 16. By default as many as antennas, up to that.
    """

    def __init__(self, antennas: int, outputs: int | None = None) -> None:
        antennas = _checks.count(antennas, "The number of antennas", 2, kernels.MOST_CHANNELS)
        outputs = min(antennas, kernels.MOST_OUTPUTS) if outputs is None else outputs
        outputs = _checks.count(outputs, "outputs", 1, kernels.MOST_OUTPUTS)
        self._registrar = Registrar(antennas, outputs)
        self._bank = self._registrar.bank
        self._lock = threading.RLock()
        self._snapshots = 0

    @property
    def outputs(self) -> int:
        """How many rows `process` returns."""
        return self._bank.outputs

    def process(self, x: np.ndarray | Sequence[np.ndarray]) -> np.ndarray:
        """Separate the next snapshots and learn from them.

        Parameters
        ----------
        x : (M, N) complex
            A row for each antenna. Contiguous complex64 rows are not copied.

        Returns
        -------
        (outputs, N) complex64
            Always finite, and the same however the stream is cut into calls.
        """
        rows = _checks.rows(x, self._bank.channels)
        out = np.empty((self.outputs, len(rows[0])), np.complex64)
        self._process_at([r.ctypes.data for r in rows], [r.ctypes.data for r in out], out.shape[1])
        return out

    @property
    def frozen(self) -> bool:
        """Whether the weights are held, and nothing is learnt."""
        return self._bank.frozen

    @frozen.setter
    def frozen(self, value: bool) -> None:
        with self._lock:
            self._bank.frozen = bool(value)

    @property
    def weights(self) -> np.ndarray:
        """(outputs, M) complex: a row w for each output, with y = w^H x less any DC offsets."""
        with self._lock:
            return self._bank.weights

    @property
    def status(self) -> SeparatorStatus:
        """What each output carries."""
        with self._lock:
            bank, noise = self._bank, self._registrar.noise
            sources, owners, live = bank.sources(), bank.owners, bank.live
            x = (
                bank.newest(min(max(bank.scene_age, _FEWEST_RECENT), _RECENT))
                - bank.offset[:, None]
            )
            snapshots, bad_samples = self._snapshots, bank.bad_samples
        on = [source for source in sources if source.is_on]
        readings = tracking.read_outputs(x, on, live, noise)
        described = {
            source.entry: OutputStatus(AWAY, None, _steering(source, live)) for source in sources
        }
        for source, (sinr_db, is_shared) in zip(on, readings, strict=True):
            state = MIXED if source.is_mixed or is_shared else RECEIVING
            described[source.entry] = OutputStatus(state, sinr_db, _steering(source, live))
        heard = sum(not source.is_noise for source in on)
        return SeparatorStatus(
            snapshots,
            tuple(described.get(owner, OutputStatus()) for owner in owners),
            heard,
            max(int(live.sum()) - heard, 0),
            tuple(np.flatnonzero(~live).tolist()),
            bad_samples,
        )

    def reset(self) -> None:
        """Forget every source, and free the outputs. Counts carry on."""
        with self._lock:
            self._registrar.reset()

    def __repr__(self) -> str:
        return f"Separator({self._bank.channels}, outputs={self.outputs})"

    def _process_at(self, inputs: Sequence[int], outputs: Sequence[int], count: int) -> None:
        """`process`, for buffers of `count` complex64 samples that the caller vouches for."""
        with self._lock:
            self._bank.connect(inputs, outputs)
            done = 0
            while (stopped := self._bank.run(done, count)) is not None:
                done = stopped
                self._registrar.review()
            self._snapshots += count


def _steering(source: kernels.Known, live: np.ndarray) -> tuple[complex, ...]:
    return tuple((source.signature * live).tolist())
