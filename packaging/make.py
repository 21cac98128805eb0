"""Builds a package into dist/: python packaging/make.py wheel|frozen|wheelhouse

It needs the project installed with its `package` extra.
"""

import argparse
import platform
import shutil
import subprocess
import sys
from pathlib import Path

from notices import third_party_notices

from designopt import __version__

HERE = Path(__file__).resolve().parent
ROOT, DIST = HERE.parent, HERE.parent / "dist"


def _run(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", *map(str, arguments)], cwd=ROOT, check=True)


def wheel() -> Path:
    """The sdist, and the wheel built from it."""
    _run("build", "--outdir", DIST)
    return DIST


def wheelhouse() -> Path:
    """Every wheel that an offline install needs, for this platform and Python version."""
    _run("pip", "wheel", "--quiet", "--wheel-dir", DIST / "wheelhouse", ".[cluster]")
    return DIST / "wheelhouse"


def frozen() -> Path:
    from designopt.gui.widgets.theme import svg_image

    icon, folder = ROOT / "build" / "icon.png", DIST / "designopt"
    icon.parent.mkdir(exist_ok=True)
    svg_image((ROOT / "resources/icons/designopt.svg").read_text(), 512).save(str(icon))
    _run("PyInstaller", "--noconfirm", "--log-level=WARN", "--distpath", DIST, HERE / "designopt.spec")
    shutil.copy(icon, folder / "designopt.png")
    system = platform.system().lower()
    for file in (HERE / system).glob("*"):
        shutil.copy(file, folder)
    (folder / "THIRD-PARTY-NOTICES.txt").write_text(third_party_notices(folder), "utf-8")
    name = DIST / f"designopt-{__version__}-{system}-{platform.machine().lower()}"
    return Path(shutil.make_archive(str(name), "zip" if system == "windows" else "gztar", DIST, "designopt"))


if __name__ == "__main__":
    kinds = {build.__name__: build for build in (wheel, frozen, wheelhouse)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=kinds)
    print(f"Built {kinds[parser.parse_args().kind]()}")
