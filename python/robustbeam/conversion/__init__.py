"""Private: from a clean stream to what another program takes: its rate, its level, or audio."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.conversion._audio import audio_stages
    from robustbeam.conversion._leveller import Leveller
    from robustbeam.conversion._modes import AUDIO_RATE, MODES, check_mode
    from robustbeam.conversion._resampler import FLAT, MOST_RATIO, Resampler
    from robustbeam.conversion._stages import Converter, Shift, Stage
    from robustbeam.conversion._window import window_stages

__getattr__ = on_first_use(__name__)
