"""Private: the simulation studies of the paper that the algorithms come from."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.paper._studies import STUDIES

__getattr__ = on_first_use(__name__)
