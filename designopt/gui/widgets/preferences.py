"""What is remembered between launches."""

from PySide6.QtCore import QSettings

from designopt.log import home

_MOST_KEPT = {"recent": 8, "trusted": 200}


def preferences() -> QSettings:
    return QSettings(str(home() / "settings.ini"), QSettings.Format.IniFormat)


def remembered(key: str) -> list[str]:
    """Newest first."""
    stored = preferences().value(key, [])
    return [stored] if isinstance(stored, str) else [str(item) for item in stored] if isinstance(stored, list) else []


def remember(key: str, item: str) -> None:
    preferences().setValue(key, [item, *(old for old in remembered(key) if old != item)][: _MOST_KEPT[key]])
