"""Each source on its own output, with no geometry, calibration or direction."""

import threading
from collections.abc import Sequence

import numpy as np

from robustbeam import _checks, kernels, tracking
from robustbeam.beamformers._separator_status import OutputStatus, SeparatorStatus
from robustbeam.tracking import OutputState, SeparatorSupervisor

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
        self._supervisor = SeparatorSupervisor(antennas, outputs)
        self._tracker = self._supervisor.tracker
        self._lock = threading.RLock()
        self._snapshots = 0

    @property
    def outputs(self) -> int:
        """How many rows `process` returns."""
        return self._tracker.outputs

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
        rows = _checks.rows(x, self._tracker.channels)
        out = np.empty((self.outputs, len(rows[0])), np.complex64)
        self._process_at([r.ctypes.data for r in rows], [r.ctypes.data for r in out], out.shape[1])
        return out

    def flush(self) -> np.ndarray:
        """(outputs, 0): nothing is owed at a stream's end."""
        return np.zeros((self.outputs, 0), np.complex64)

    @property
    def delay(self) -> int:
        """How many samples late the outputs are: none."""
        return 0

    @property
    def frozen(self) -> bool:
        """Whether the weights are held, and nothing is learnt."""
        return self._tracker.frozen

    @frozen.setter
    def frozen(self, value: bool) -> None:
        with self._lock:
            self._tracker.frozen = bool(value)

    @property
    def weights(self) -> np.ndarray:
        """(outputs, M) complex: a row w for each output, with y = w^H x less any DC offsets."""
        with self._lock:
            return self._tracker.weights

    @property
    def status(self) -> SeparatorStatus:
        """What each output carries."""
        with self._lock:
            tracker, noise, frontend = self._tracker, self._supervisor.noise, self._tracker.frontend
            tracks, owners, live = tracker.tracks(), tracker.owners, tracker.live
            x = tracker.newest(min(max(tracker.scene_age, _FEWEST_RECENT), _RECENT))
            snapshots, bad_samples, carried = self._snapshots, tracker.bad_samples, tracker.carried
        x = (x - frontend.offset[:, None]) * frontend.gains[:, None]
        x = tracking.without_carrier(x, frontend.carrier)
        on = [track for track in tracks if track.is_on]
        readings = dict(zip(on, tracking.read_outputs(x, on, live, noise), strict=True))
        described = {}
        for track in tracks:
            state, sinr_db = readings.get(track, (OutputState.AWAY, None))
            steering = tuple((track.signature / frontend.gains * live).tolist())
            described[track.slot] = OutputStatus(state.value, sinr_db, steering)
        heard = sum(track.is_confirmed and track.kind != kernels.TrackKind.ECHO for track in on)
        return SeparatorStatus(
            snapshots,
            tuple(described.get(owner, OutputStatus()) for owner in owners),
            heard,
            max(int(live.sum()) - len(on), 0),
            tuple(np.flatnonzero(~live).tolist()),
            bad_samples,
            carried,
        )

    def reset(self) -> None:
        """Forget every source, and free the outputs. Counts carry on."""
        with self._lock:
            self._supervisor.reset()

    def __repr__(self) -> str:
        return f"Separator({self._tracker.channels}, outputs={self.outputs})"

    def _process_at(self, inputs: Sequence[int], outputs: Sequence[int], count: int) -> None:
        """`process`, for buffers of `count` complex64 samples that the caller vouches for."""
        with self._lock:
            self._tracker.connect(inputs, outputs)
            done = 0
            while (stopped := self._tracker.run(done, count)) is not None:
                done = stopped
                self._supervisor.review()
            self._snapshots += count
