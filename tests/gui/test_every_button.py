import pytest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QDialog, QTabWidget
from shiboken6 import isValid

from tests.gui.test_main_job import start_long_run
from tests.helpers import problem_text

LEAVES_THE_STUDY = ("New", "Library", "Stop")


def views(bench):
    for place in range(bench.tabs.count()):
        bench.tabs.setCurrentIndex(place)
        page = bench.tabs.currentWidget()
        inner = page if isinstance(page, QTabWidget) else page.findChild(QTabWidget)
        for sub in range(inner.count() if inner else 1):
            if inner:
                inner.setCurrentIndex(sub)
            yield page


@pytest.mark.parametrize("state", ["empty", "running", "finished", "all failed"])
def test_no_control_raises_whatever_the_state(user, tmp_path, state):
    """pytest-qt fails the test on any exception in a slot."""
    if state == "empty":
        user.press("New problem")
    elif state == "running":
        start_long_run(user, "i-beam-mixed-units")
    else:
        (tmp_path / "p.toml").write_text(problem_text("sqrt(-1 - x^2)"))
        user.run("tube-cantilever" if state == "finished" else tmp_path / "p.toml")
    bench, pressed = user.bench, set()
    user.will(*[QDialog.reject] * 300)
    bench.compare_view.runs.setValue(2)
    for _ in views(bench):
        user.look()
        for control in filter(isValid, bench.findChildren(QComboBox)):
            if control.isVisible() and control not in pressed and control.accessibleName() != "Kind of model":
                pressed.add(control)
                for place in [*range(min(control.count(), 4))][::-1]:
                    user.choose(control, control.itemText(place))
                    user.look()
        for control in filter(isValid, bench.findChildren(QAbstractButton)):  # a click may delete later ones
            skipped = control.text() in LEAVES_THE_STUDY or (control.text() == "Run" and state != "empty")
            if control.isVisible() and control.isEnabled() and control not in pressed and not skipped:
                pressed.add(control)
                control.click()
                user.look()
    user.expected.clear()
    assert len(pressed) > 30 and user.bench is bench
    assert not any("went wrong" in text for text in user.read)
