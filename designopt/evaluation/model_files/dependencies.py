"""Finds the user's own code that a model rests on, by reading it. Nothing is run."""

import ast
import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePath

from designopt.evaluation.worker.command import SCRIPTS, output_text
from designopt.formats.disk import MEGABYTE, read_bytes
from designopt.problem.definition import Model

MOST_BYTES = 500 * MEGABYTE

_LIBRARIES = {".so", ".pyd", ".dll", ".dylib", ".exe", ".jar"}
_CODE = SCRIPTS | _LIBRARIES | {".pm", ".mjs", ".cjs", ".psm1", ".bash", ".tcl", ".awk", ".rb", ".lua", ".vbs"}
_COMPILED_MODULES = ("{}.so", "{}.*.so", "{}.pyd", "{}.*.pyd")
_INSTALLED = {"site-packages", "dist-packages"}
_LONGEST_SCRIPT = 5 * MEGABYTE
_WORD = re.compile(r"(?:\b[A-Za-z]:(?=[\\/]))?[\w./\\+-]+")
_QUOTED = re.compile(r""""([^"\n]*)"|'([^'\n]*)'""")
_FOLDER_VARIABLE = re.compile(r"%~dp0|\$\{?\w+\}?(?=[\\/])|%\w+%")
_COMMENT = re.compile(r"^[ \t]*(?:#(?!!)|%(?!~|\w+%)|//|::|rem\s).*", re.IGNORECASE | re.MULTILINE)
_WRITE_TARGETS = (
    re.compile(r"""open\((.*),\s*(?:mode=)?["'][wax][bt+]*["']"""),
    re.compile(r"""^(.*)\.(?:write_text\(|write_bytes\(|open\(["'][wax])""", re.MULTILINE),
    re.compile(r"(?:\bcopy\w*\(.*,|\bcp\s.*\s|(?<!-)>)[ \t]*(\S+)"),
)
_IMPORT_LINE = re.compile(r"^[ \t]*(?:from[ \t]+\.*([\w.]+)[ \t]+import|import[ \t]+([\w., \t]+))", re.MULTILINE)
_IMPORTS_BY_NAME = re.compile(r"import_module|__import__|run_module")
_EXTENDS_PATH = re.compile(r"\bsys\.path\b|addsitedir|PYTHONPATH|addpath")


def model_files(model: Model, folder: Path) -> dict[str, bytes]:
    """By path relative to the folder, or absolute: the listed files, the code, and all code which that draws on."""
    entries = [model.python.rpartition(":")[0]] if model.python else _programs(model, folder)
    files = {
        name: read_bytes(folder / name, MOST_BYTES) for name in (*model.files, *model.templates.values(), *entries)
    }
    search = _Search(folder, [Path(name).parent for name in entries if model.python or _is_code(name)])
    # A command line can hold code too: python -m sim, or sh -c "...".
    inline = [word for part in model.command[1:] if re.search(r"\s|=", part) for word in _WORD.findall(part)]
    found = [*search.named(inline, Path()), *search.modules(_after_dash_m(model.command))]
    sources = list(dict.fromkeys([*entries, *(name for name in files if model.command and _is_code(name))]))
    names_by_place = {os.path.normpath(folder.absolute() / name): name for name in files}

    def add(names: list[str]) -> None:
        for name in names:
            name = names_by_place.setdefault(os.path.normpath(folder.absolute() / name), name)
            if name not in files:
                files[name] = read_bytes(folder / name, MOST_BYTES)
            if name not in sources:
                sources.append(name)

    add(found)
    roots = 0
    while roots < len(search.roots):  # one module may extend the search path for those that were read before it
        roots = len(search.roots)
        for name in sources:
            add(search.used_by(name, files[name]))
    return files


def _programs(model: Model, folder: Path) -> list[str]:
    """The parts of a command that are the user's own code."""
    program = Path(model.command[0])
    is_own = not program.is_absolute() or program.suffix in SCRIPTS or program.parent == folder.absolute()
    scripts = [part for part in model.command[1:] if _is_code(part) and Path(part).suffix.lower() not in _LIBRARIES]
    return [part for part in [*model.command[:is_own], *scripts] if _is_file(folder / part)]


class _Search:
    def __init__(self, folder: Path, roots: list[Path]) -> None:
        self._folder = folder
        self.roots = list(dict.fromkeys(roots)) or [Path()]  # where imports are looked for

    def used_by(self, name: str, data: bytes) -> list[str]:
        path = Path(name)
        if len(data) > _LONGEST_SCRIPT or not (path.suffix.lower() in _CODE - _LIBRARIES or data.startswith(b"#!")):
            return []
        text = output_text(data)
        if path.suffix.lower() == ".py" or re.match(r"#!.*python", text):
            imported, strings = _python_names(data, text)
            words = [*strings, *(word for string in strings for word in _WORD.findall(string))]
            imported += words if _IMPORTS_BY_NAME.search(text) else _after_dash_m(words[: len(strings)])
            guesses = []
        else:
            text = _FOLDER_VARIABLE.sub("/", _COMMENT.sub("", text))
            words = [*_WORD.findall(text), *(a or b for a, b in _QUOTED.findall(text))]
            imported = _after_dash_m(words)
            # MATLAB calls a file by its stem, and JavaScript and Perl load one so.
            suffix = {".m": ".m", ".js": ".js", ".pl": ".pm", ".pm": ".pm"}.get(path.suffix.lower())
            guesses = [word + suffix for word in words] if suffix else []
        if _EXTENDS_PATH.search(text):
            self._extend_roots(text, words, path.parent)
        named = [other for other in self.named([*words, *guesses], path.parent) if not _is_written(other, text)]
        return [*self.modules(imported, path.parent), *named]

    def modules(self, names: Iterable[str], *also: Path) -> list[str]:
        """Whole packages, as their parts import one another in more ways than can be followed."""
        tops = sorted(top for top in {name.partition(".")[0] for name in names} if top.isidentifier())
        found = []
        for root in dict.fromkeys((*self.roots, *also)):
            base = self._folder / root
            listed = {entry.partition(".")[0] for entry in _entries(base)}
            for top in (top for top in tops if top in listed):
                compiled = [path for form in _COMPILED_MODULES for path in base.glob(form.format(top))]
                inner = [path for form in ("*.py", "*.so", "*.pyd") for path in (base / top).rglob(form)]
                paths = [base / f"{top}.py", *sorted(compiled), *sorted(inner)]
                found += [(root / path.relative_to(base)).as_posix() for path in paths if _is_file(path)]
        return found

    def named(self, words: Iterable[str], beside: Path) -> list[str]:
        """Code that a script names, to run or load it. Data is left out: a model may keep logs of its own there."""
        found = []
        for word in sorted({word.replace("\\", "/") for word in words if len(word) < 250 and "\0" not in word}):
            is_called = not PurePath(word).suffix and "/" in word
            if not (is_called or _is_code(word)):
                continue
            # A leading slash may be what is left of "$HERE/".
            places = [root / word.lstrip("/") for root in dict.fromkeys((beside, *self.roots, Path()))]
            if Path(word).is_absolute() and PurePath(word).suffix.lower() in _CODE - _LIBRARIES:
                places.append(Path(word))
            found += [
                Path(os.path.normpath(place)).as_posix()
                for place in places
                if _is_file(self._folder / place) and (not is_called or _is_executable(self._folder / place))
            ]
        return found

    def _extend_roots(self, text: str, words: list[str], beside: Path) -> None:
        """Any folder that such a script names may be one that it adds to the search path."""
        lines = [line for line in text.splitlines() if _EXTENDS_PATH.search(line)]
        joined = ["/".join(a or b for a, b in _QUOTED.findall(line)) for line in lines]
        bases = [beside, Path()]
        if re.search(r"\.parent\.parent|\.parents\[|dirname\([\w.]*dirname\(|pardir", text):
            bases.append(beside / "..")
        for word in sorted({"", *joined, *words}):
            for base in bases if len(word) < 250 else ():
                for root in {base / word, base / word.lstrip("/")}:
                    root = Path(os.path.normpath(root))
                    is_own = root != Path(root.anchor or "/") and not _INSTALLED & set(root.parts)
                    if is_own and root not in self.roots and os.path.isdir(self._folder / root):  # noqa: PTH112
                        self.roots.append(root)


def _python_names(data: bytes, text: str) -> tuple[list[str], list[str]]:
    """The modules that a source imports, and its strings."""
    try:
        nodes = list(ast.walk(ast.parse(data)))
    except (SyntaxError, ValueError, RecursionError, MemoryError):  # a template, or the Python 2 of a simulator
        text = _COMMENT.sub("", text)
        imported = [word for pair in _IMPORT_LINE.findall(text) for word in _WORD.findall(" ".join(pair))]
        return imported, [a or b for a, b in _QUOTED.findall(text)]
    imported = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            imported += [node.module] if node.module else [alias.name for alias in node.names]
    remarks = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    constants = (node.value for node in nodes if isinstance(node, ast.Constant) and id(node) not in remarks)
    return imported, [value for value in constants if isinstance(value, str)]


def _after_dash_m(words: Iterable[str]) -> list[str]:
    return re.findall(r"(?:^|\s)-m\s+(\S+)", " ".join(words))


def _is_written(name: str, text: str) -> bool:
    """A script that the model generates is one of its products, and differs for every design."""
    file = re.escape(PurePath(name).name)
    lines = [line for line in text.splitlines() if len(re.findall(file, line)) < 2]  # twice: it is copied elsewhere
    assignment = rf"[ \t]*(?:\w+\.)?(\w+)[ \t]*=(?!.*(?:run|call|system|open|output)\().*{file}\W*$"
    variables = [rf"\b{match[1]}\b" for line in lines if (match := re.match(assignment, line))]
    mention = re.compile("|".join([file, *variables]))
    return any(mention.search(target) for form in _WRITE_TARGETS for target in form.findall("\n".join(lines)))


def _is_code(name: str) -> bool:
    return PurePath(name).suffix.lower() in _CODE


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 - Path raises on odd names


def _is_executable(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(4).startswith((b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe"))
    except OSError:
        return False


def _entries(folder: Path) -> list[str]:
    try:
        return [entry.name for entry in folder.iterdir()]
    except OSError:
        return []
