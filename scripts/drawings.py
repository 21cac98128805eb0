"""Draws the start page's pictures from solved library problems: python -m scripts.drawings"""

import designopt
from designopt.analysis.explanation import suggested
from designopt.formats.problem_file.library import library_files
from designopt.report.drawings import drawing_of
from designopt.shipped import shipped

if __name__ == "__main__":
    problems = {problem.drawing: problem for problem in map(designopt.load, reversed(library_files()))}
    for name, problem in problems.items():
        svg, _ = drawing_of(suggested(designopt.solve(problem, seed=1)), "currentColor")
        shipped(f"resources/drawings/{name}.svg").write_text(svg + "\n", "utf-8")
