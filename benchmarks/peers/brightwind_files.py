"""Find brightwind's demonstration files, without the wait for importing it."""

from importlib.metadata import PackageNotFoundError, distribution


def run() -> dict[str, str]:
    try:
        return {"folder": str(distribution("brightwind").locate_file("brightwind/demo_datasets"))}
    except PackageNotFoundError:
        return {"absent": "brightwind"}
