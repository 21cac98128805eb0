"""Checks that a window can open before Qt tries, since Qt would abort the process. Imports no Qt."""

import ctypes
import os
import sys
from pathlib import Path

# Library: its Debian or Ubuntu package. The first group is needed even with no display.
HEADLESS_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libOpenGL.so.0": "libopengl0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
}
X11_LIBRARIES = {
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
}
_FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts")
_WITHOUT_A_WINDOW = (
    "To work without a window, try: ./run solve pressure-vessel\n(once installed: designopt solve pressure-vessel)"
)


def missing_packages(with_x11: bool = True) -> list[str]:
    if not sys.platform.startswith("linux") or getattr(sys, "frozen", False):  # a frozen program brings its own
        return []
    libraries = HEADLESS_LIBRARIES | (X11_LIBRARIES if with_x11 else {})
    has_font = any(next(Path(folder).rglob("*.[ot]t[fc]"), None) for folder in _FONT_FOLDERS)
    return [package for library, package in libraries.items() if not _loads(library)] + ["fonts-dejavu-core"] * (
        not has_font
    )


def install_advice(packages: list[str]) -> str:
    return (
        f"Qt needs system libraries that are missing. On Debian or Ubuntu:\n  sudo apt-get install {' '.join(packages)}"
    )


def missing_display() -> str:
    """Why no window can open, with the remedy; empty when one can."""
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if not sys.platform.startswith("linux") or platform.startswith(("offscreen", "minimal", "vnc")):
        return ""
    wayland = os.environ.get("WAYLAND_DISPLAY") and platform != "xcb"
    if not wayland and not os.environ.get("DISPLAY"):
        return f"There is no display, so the window cannot open.\n{_WITHOUT_A_WINDOW}"
    # Fonts may lie elsewhere, so their absence alone is no reason to refuse.
    if (packages := missing_packages(with_x11=not wayland)) and packages != ["fonts-dejavu-core"]:
        return install_advice(packages)
    if not wayland and not _x_server_answers():
        return f"The display {os.environ['DISPLAY']} does not answer, so the window cannot open.\n{_WITHOUT_A_WINDOW}"
    return ""


def _loads(library: str) -> bool:
    try:
        return bool(ctypes.CDLL(library))
    except OSError:
        return False


def _x_server_answers() -> bool:
    if not _loads("libxcb.so.1"):
        return False
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    # A good connection stays open: a server that loses its last client resets, and might then refuse Qt.
    return not xcb.xcb_connection_has_error(connection)


if __name__ == "__main__":
    print(" ".join(missing_packages()))
