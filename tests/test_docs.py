"""Runs every example in the manual, in order, page by page."""

import re
import shlex

import pytest

from designopt.cli.arguments import parser
from designopt.formats.problem_file.reader import read_problem
from scripts.solver_options import options_tables
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    assert {language for language, _ in found} <= {"sh", "console", "toml", "python", "text"}
    return [(language, text) for language, text in found if language in languages]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "toml", "python")], ids=lambda page: page.name
)
def test_examples_run(page, cli, tmp_path):
    for language, text in blocks(page, "sh", "toml", "python"):
        if file := re.match(r"# (\S+\.\w+)\n", text):
            (tmp_path / file[1]).write_text(text, "utf-8")
        if language == "toml":
            assert read_problem(text).warnings == ()
        elif language == "python":
            exec(text, {"__name__": __name__})
        else:
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                status, _, message = cli(*arguments)
                assert (program, status) == ("designopt", 3 if line.endswith("# exit 3") else 0), (line, message)


@every_page
def test_commands_that_install_or_take_long_name_things_that_exist(page):
    """Dask's are run in test_cluster.py, and pip's in test_packaging.py."""
    for line in (line for _, text in blocks(page, "console") for line in text.splitlines()):
        words = [word for word in shlex.split(line, comments=True) if not re.fullmatch(r"xvfb-run|[A-Z_]+=.*", word)]
        if words[0] == "designopt" and words[1:]:
            assert parser().parse_args(words[1:]).command
        elif words[:2] == ["python", "-m"]:
            assert (ROOT / words[2].replace(".", "/")).with_suffix(".py").is_file()
        elif words[0] not in ("designopt", "dask", "pip"):
            assert (ROOT / words[words[0] == "python"]).is_file()


@every_page
def test_links_and_pictures_exist(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text("utf-8")] == []


def test_the_options_tables_are_current():
    assert options_tables() in (ROOT / "docs" / "solvers.md").read_text("utf-8")
