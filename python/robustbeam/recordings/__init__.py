"""Private: one reader a format behind one chunked interface, and the writers."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.recordings._corrections import Corrections
    from robustbeam.recordings._faults import level_faults, steps_in
    from robustbeam.recordings._open import FORMATS, open_recording
    from robustbeam.recordings._recording import DamagedEnd, Recording, choose_channels, in_samples
    from robustbeam.recordings._source import Capture
    from robustbeam.recordings._survey import Survey, choose_stretches, steady_parts, survey
    from robustbeam.recordings._writers import Writer, check_output, open_writer, output_files

__getattr__ = on_first_use(__name__)
