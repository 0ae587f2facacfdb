"""`python -m benchmarks [NAME...]` prints the table of the performance page."""

import importlib
import sys

NAMES = (
    "estimators",
    "release",
    "tuning",
    "live",
    "startup",
    "study",
    "window",
    "review",
    "files",
    "endurance",
)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"There is no benchmark {min(unknown)!r}; choose from {', '.join(NAMES)}.")
    print("| Work | Measured | Target |\n| --- | --- | --- |", flush=True)
    for name in names or NAMES:
        for row in importlib.import_module(f"benchmarks.{name}").run():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
