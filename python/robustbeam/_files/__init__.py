"""Private: writing a file whole or not at all, and reading text and tables as people save them."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam._files._home import user_path
    from robustbeam._files._tables import Table, read_table
    from robustbeam._files._text import decode_text
    from robustbeam._files._writing import output_folder, whole_or_nothing

__getattr__ = on_first_use(__name__)
