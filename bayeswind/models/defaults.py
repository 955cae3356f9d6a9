"""The default priors that ``python -m benchmarks.learn_defaults`` learns from station networks."""

import json
from importlib.resources import files
from typing import Any

LEARNT: dict[str, Any] = json.loads(files(__package__).joinpath("defaults.json").read_text("utf-8"))
