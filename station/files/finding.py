"""Which files a source's `files` stands for."""

import glob
from pathlib import Path


def matching_files(pattern: Path) -> list[Path]:
    """Return the files that a pattern or a folder stands for."""
    if pattern.is_dir():
        return sorted(path for path in pattern.iterdir() if path.is_file() and not path.name.startswith("."))
    fixed = next((folder for folder in (pattern, *pattern.parents) if folder.exists()), Path())
    escaped = Path(glob.escape(str(fixed))) / pattern.relative_to(fixed)  # an existing folder may have [ in its name
    return sorted(path for path in map(Path, glob.glob(str(escaped), recursive=True)) if path.is_file())  # noqa: PTH207
