"""maturin's build backend, but a wheel gets the oldest manylinux tag that it fits.

Left alone, maturin tags what pip builds as plain "linux", which no package index takes.
"""

import os

from maturin import (  # noqa: F401
    build_editable,
    build_sdist,
    build_wheel,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

os.environ.setdefault("MATURIN_PEP517_ARGS", "--compatibility")
os.environ.setdefault("MATURIN_NO_MISSING_BUILD_BACKEND_WARNING", "1")
