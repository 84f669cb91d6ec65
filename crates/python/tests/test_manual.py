import re
import subprocess
import sys
from pathlib import Path

import pytest

import backreach

DOCS = Path(__file__).parents[3] / "docs"
MODEL = Path(__file__).parents[2] / "formats/bundled/double_integrator.onnx"


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


def test_the_python_page_runs(tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks("python.md", "python")), encoding="utf-8")
    subprocess.run([sys.executable, "-W", "error::UserWarning:__main__", "page.py"], cwd=tmp_path, check=True)
    assert (tmp_path / "cart.png").exists()


@pytest.mark.filterwarnings("ignore::backreach.CaveatWarning")
def test_the_problems_of_the_format_page_are_analysed(tmp_path):
    (tmp_path / MODEL.name).write_bytes(MODEL.read_bytes())
    smallest, *additions = blocks("problem-format.md", "toml")
    tables = smallest.split("\n\n")
    whole = [
        "\n\n".join([*(table for table in tables if table.splitlines()[0] not in addition), addition])
        for addition in additions
    ]
    for text in (smallest, *whole, *blocks("problem-format.md", "json")):
        (tmp_path / "problem").write_text(text, encoding="utf-8")
        assert backreach.run(backreach.Problem.load(tmp_path / "problem"), tsp=1).steps[0].bounds is not None
