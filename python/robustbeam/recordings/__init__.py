"""Private: one reader a format behind one chunked interface, and the writers."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.recordings._corrections import Corrections
    from robustbeam.recordings._faults import level_faults
    from robustbeam.recordings._open import FORMATS, notes_on_units, open_recording
    from robustbeam.recordings._piped import Pipes, is_pipe
    from robustbeam.recordings._raw import ENCODINGS, raw_type
    from robustbeam.recordings._recording import DamagedEnd, Recording, choose_channels, in_samples
    from robustbeam.recordings._remedies import Incoherence, find_incoherence, recording_faults
    from robustbeam.recordings._source import Capture
    from robustbeam.recordings._stored import Encoding
    from robustbeam.recordings._survey import Survey, choose_stretches, steady_parts, survey
    from robustbeam.recordings._writer import Writer
    from robustbeam.recordings._writers import (
        WRITTEN_FORMATS,
        check_output,
        open_writer,
        output_files,
        written_format,
    )

__getattr__ = on_first_use(__name__)
