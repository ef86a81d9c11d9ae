"""The package's metadata."""

import importlib.metadata
import sys
import tomllib
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def test_both_places_to_install_from_describe_the_same_package():
    own, root = (
        tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        for folder in (PACKAGE, PACKAGE.parents[1])
    )
    for paths in ("readme", "license-files"):
        del own[paths], root[paths]
    assert own == root


def test_the_wheel_has_a_description_and_a_tag_that_an_index_takes():
    wheel = importlib.metadata.distribution("broximal")
    assert "Hadamard" in wheel.metadata["Description"]
    assert sys.platform != "linux" or "-abi3-manylinux" in wheel.read_text("WHEEL")
