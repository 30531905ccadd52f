"""Sphinx's settings. Each build runs the examples, and writes their page from what they print and draw."""

import ast
import subprocess
import sys
from pathlib import Path

import ggp

HERE = Path(__file__).parent
DRAWS = "Give a file name to save the plot."

project, release = "ggp", ggp.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
html_theme, html_title, html_show_copyright = "furo", f"ggp {release}", False
myst_heading_anchors = 3
default_role = "code"
autodoc_default_options = {"members": True}
autodoc_member_order, autodoc_typehints = "bysource", "none"


def section(example: Path) -> str:
    about = " ".join(ast.get_docstring(ast.parse(example.read_text("utf-8"))).split())
    plot = HERE / "generated" / f"{example.stem}.png"
    command = [sys.executable, example, *[plot] * (DRAWS in about)]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return "\n\n".join(
        [
            f"## {example.name}",
            f"```{{literalinclude}} ../../examples/{example.name}\n```",
            f"```text\n{printed}```",
            f"![The plot that {example.name} draws]({plot.name})" if DRAWS in about else "",
        ]
    )


def write_examples(app: object) -> None:
    (HERE / "generated").mkdir(exist_ok=True)
    sections = map(section, sorted(HERE.parent.glob("examples/*.py")))
    page = "\n\n".join(["# Examples", "The scripts of `examples/`, each with its output.", *sections])
    (HERE / "generated" / "examples.md").write_text(page, "utf-8")


def setup(app) -> None:
    app.connect("builder-inited", write_examples)
