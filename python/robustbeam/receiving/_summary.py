"""What came of a reading."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from robustbeam.arrays import Array
from robustbeam.network import RadioCounts
from robustbeam.receiving._controller import Retune


@dataclass(frozen=True)
class Reception:
    """What one beamformer, separator or cleaner did.

    Attributes
    ----------
    method : str
        The algorithm and its aim, in words.
    status
        Its `status` at the end. That counts the bad samples of the whole input.
    shares : dict
        The share of the run under each verdict, and with "locked" and "taps". For a separator, the
        keys are pairs of an output and "receiving" or "mixed".
    array, azimuth, elevation
        Where it looked, at the last frequency, as `status.advice` and `status.bearings` take them.
    retune : str or None
        What was last done about a retune: "slight", "steered", "unsteered" or "afresh".
    first_followed
        With `follow`, the first status that had a source.
    """

    method: str
    status: Any
    shares: Mapping[Any, float]
    array: Array | None
    azimuth: float | None
    elevation: float
    retune: Retune | None
    first_followed: Any = None


@dataclass(frozen=True)
class Summary:
    """What a `Receiver` has done.

    Attributes
    ----------
    samples : int
        How many of each antenna's were read, at the band's own `sample_rate`.
    seconds : float
        How long that took.
    frequencies : tuple of float
        All that the samples have had, after tuning, in their order.
    gaps : int
        How often samples were lost.
    ended : str or None
        Why it ended early, if it did. What came until then is kept.
    radio
        A radio's counts of `frames`, `gaps`, `lost_samples`, `clipped_frames`, `dropped_frames`,
        `reconnections`, and `unmarked_samples` that were lost at unknown places; or None.
    channel : str or None
        The channel that was tuned to, in words.
    has_been_outside : bool
        A retune left that channel outside the band, so that it was silent.
    receptions : tuple
        A `Reception` for each signal. `status` is that of the first.
    destination : str, and outputs : tuple of str
        The name that was written to; and the file or address of each stream.
    written : int
        How many samples the first of them got.
    reader_left : bool
        It ended because the program that read the output has.
    """

    samples: int
    sample_rate: float | None
    seconds: float
    frequencies: tuple[float, ...]
    gaps: int
    ended: str | None
    radio: RadioCounts | None
    channel: str | None
    has_been_outside: bool
    receptions: tuple[Reception, ...] = ()
    destination: str = ""
    outputs: tuple[str, ...] = ()
    written: int = 0
    reader_left: bool = False

    @property
    def status(self) -> Any:
        return self.receptions[0].status if self.receptions else None
