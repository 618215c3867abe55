"""Private: cleaning a whole band. The public name is `robustbeam.Cleaner`."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.cleaning._bands import Settings, settings_for
    from robustbeam.cleaning._cleaner import Cleaner
    from robustbeam.cleaning._status import CleanerStatus, NulledBand

__getattr__ = on_first_use(__name__)
