"""Find brightwind's demonstration files."""

from pathlib import Path

import brightwind


def run() -> dict[str, str]:
    return {"folder": str(Path(brightwind.__file__).parent / "demo_datasets")}
