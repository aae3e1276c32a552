"""Print pip constraints that pin each dependency to the lowest version that pyproject.toml allows.

The development tools state no bound, so pip is free to choose versions of them that fit.
"""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
LOWER_BOUND = re.compile(r"(?P<name>[\w.-]+).*>=\s*(?P<version>[\w.]+)")


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]
    for requirements in [project["dependencies"], *project["optional-dependencies"].values()]:
        for requirement in requirements:
            if bound := LOWER_BOUND.match(requirement):
                print(f"{bound['name']}=={bound['version']}")


if __name__ == "__main__":
    main()
