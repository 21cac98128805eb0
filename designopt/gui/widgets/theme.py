"""Light and dark colours, and icons tinted to match."""

from PySide6.QtCore import QByteArray, QRectF, Qt
from PySide6.QtGui import QColor, QIcon, QImage, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from designopt.shipped import shipped

THEMES = ("System", "Light", "Dark")

Role = QPalette.ColorRole
_ROLES = (Role.Window, Role.Base, Role.AlternateBase, Role.Button, Role.Text, Role.PlaceholderText, Role.Highlight)
_PALETTES = {
    "Light": ("#f3f4f6", "#ffffff", "#f6f8fa", "#f3f4f6", "#20242a", "#667080", "#2368b0"),
    "Dark": ("#2a2d32", "#1d1f23", "#25282d", "#2d3137", "#e6e8eb", "#9ba3ae", "#2f6fb5"),
}
# Light and dark forms. They differ in lightness too, and never carry a meaning alone.
_COLOURS = {
    "accent": ("#1f6fc4", "#62aaf5"),
    "chosen": ("#c96400", "#ffab4d"),
    "good": ("#1a7f4b", "#5fd097"),
    "bad": ("#c42b2b", "#ff8080"),
    "muted": ("#667080", "#aeb5bf"),
    "faint": ("#d5dae0", "#464b54"),
}
# Qt draws these darker than their background, which on a dark one cannot be seen.
_DARK_OUTLINES = """QTableView { gridline-color: #40454d; }
*::indicator:unchecked { border: 1px solid #8b919a; width: 11px; height: 11px; }
QRadioButton::indicator:unchecked { border-radius: 6px; }"""
_SERIES = ("#2f7fd1", "#e07b1a", "#1fa37a", "#c455a8", "#8c7ae6", "#b39a14", "#d9534f", "#7d8894")


def apply(name: str) -> None:
    if name not in _PALETTES:
        name = "Dark" if QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark else "Light"
    colours = dict(zip(_ROLES, map(QColor, _PALETTES[name]), strict=True))
    palette = QPalette(colours[Role.Button], colours[Role.Window])
    for role, value in colours.items():
        palette.setColor(role, value)
    for role in (Role.Text, Role.WindowText, Role.ButtonText, Role.ToolTipText):
        palette.setColor(role, colours[Role.Text])
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#8b919a" if name == "Light" else "#767d87"))
    palette.setColor(Role.ToolTipBase, colours[Role.Base])
    palette.setColor(Role.HighlightedText, QColor("white"))
    palette.setColor(Role.Link, QColor(_COLOURS["accent"][name == "Dark"]))
    QApplication.setPalette(palette)
    if isinstance(application := QApplication.instance(), QApplication):
        application.setStyleSheet(_DARK_OUTLINES if name == "Dark" else "")


def colour(name: str, alpha: int = 255) -> QColor:
    palette = QApplication.palette()
    if name in ("ink", "paper"):
        found = palette.color(Role.Text if name == "ink" else Role.Base)
    else:
        found = QColor(_COLOURS[name][palette.color(Role.Base).lightness() < 128])
    found.setAlpha(alpha)
    return found


def series_colour(index: int, alpha: int = 255) -> QColor:
    found = QColor(_SERIES[index % len(_SERIES)])
    found.setAlpha(alpha)
    return found


def svg_image(svg: str, width: int) -> QImage:
    renderer = QSvgRenderer(QByteArray(svg.encode()))
    box = renderer.viewBoxF()
    image = QImage(width, round(width * box.height() / box.width()), QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        renderer.render(painter, QRectF(image.rect()))
    return image


def icon(name: str, tint: str = "ink") -> QIcon:
    svg = shipped(f"resources/icons/{name}.svg").read_text().replace("currentColor", colour(tint).name())
    found = QIcon(QPixmap.fromImage(svg_image(svg, 96)))
    faded = svg.replace(colour(tint).name(), colour("faint").darker(115).name())
    found.addPixmap(QPixmap.fromImage(svg_image(faded, 96)), QIcon.Mode.Disabled)
    return found
