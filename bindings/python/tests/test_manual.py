"""The manual's Python blocks. Those of one page run in order, as in a notebook."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/python.md",
        "docs/plug-ins.md",
        "docs/raw-data.md",
        "docs/gallery.md",
        "docs/terms.md",
        "docs/matrix-terms.md",
    ],
)
def test_snippets_run(page):
    blocks, names = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL), {}
    assert blocks
    for block in blocks:
        exec(compile(block, page, "exec"), names)
