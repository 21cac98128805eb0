"""Where the program keeps its own files, and the log of unexpected errors."""

import hashlib
import os
import platform
import tempfile
import traceback
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from designopt.version import __version__

HOME_VARIABLE = "DESIGNOPT_HOME"
_MOST_LOG_BYTES = 1_000_000


def home() -> Path:
    """The folder for settings, autosaves and the log."""
    import platformdirs

    folder = Path(os.environ.get(HOME_VARIABLE) or platformdirs.user_data_dir("designopt", appauthor=False))
    with suppress(OSError):  # whatever writes there reports its own failure
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def spare_home(make: bool = False) -> Path | None:
    """A private folder among the temporary files, for when `home` cannot be written."""
    with suppress(OSError):
        folder = Path(tempfile.gettempdir()) / f"designopt-{hashlib.sha256(bytes(home().absolute())).hexdigest()[:12]}"
        if make:
            folder.mkdir(mode=0o700, exist_ok=True)
        owner = folder.lstat().st_uid
        if not hasattr(os, "getuid") or owner == os.getuid():  # on Windows, each user has temporary files apart
            return folder
    return None


def details_of(error: BaseException) -> str:
    versions = f"designopt {__version__}, Python {platform.python_version()}, {platform.platform()}"
    return f"{datetime.now().isoformat(' ', 'seconds')} {versions}\n{''.join(traceback.format_exception(error))}"


def log_exception(error: BaseException) -> Path:
    path = home() / "errors.log"
    with suppress(OSError):
        if path.exists() and path.stat().st_size > _MOST_LOG_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with path.open("a", encoding="utf-8", errors="replace") as log:
            print(details_of(error), file=log)
    return path
