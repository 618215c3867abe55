"""Where this copy of the package keeps its files."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
BLOCK_FILES = "robustbeam*.yml"


def _data_folder(name: str) -> Path:
    """Inside the package once installed; at the top of the checkout until then."""
    return PACKAGE / name if (PACKAGE / name).is_dir() else PACKAGE.parents[1] / name


BLOCKS = _data_folder("grc_blocks")
EXAMPLES = _data_folder("flowgraphs")
