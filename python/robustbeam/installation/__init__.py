"""Where the package, GNU Radio and Companion are, and joining them. Standard library only."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.installation._checks import examine
    from robustbeam.installation._companion import copy_examples, install, undo

__getattr__ = on_first_use(__name__)
