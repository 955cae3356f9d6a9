"""Other tools, run in an environment of their own. Nothing in this folder imports bayeswind.

`make bench` installs requirements.txt in .venv-peers, since pymc-extras pins an older PyMC.
PEERS_PYTHON names another Python. Each module here has a function ``run``, which `ask` calls.
"""

import os
import pickle
import subprocess
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]


def ask(peer: str, **arguments: Any) -> dict[str, Any] | None:
    """Return the answer of a module in this folder, or say why it is skipped and return None."""
    python = Path(os.environ.get("PEERS_PYTHON", ROOT / ".venv-peers" / "bin" / "python"))
    answer: dict[str, Any] = {"absent": "the peers' environment"}
    if python.exists():
        with tempfile.TemporaryDirectory() as folder:
            (message := Path(folder) / "message").write_bytes(pickle.dumps(arguments))
            command = [python.absolute(), "-m", "benchmarks.peers", peer, message]
            subprocess.run(command, cwd=ROOT, check=True)
            answer = pickle.loads(message.read_bytes())
    if "absent" in answer:
        print(f"\nSkipped {peer}: {answer['absent']} is absent.", flush=True)
        return None
    return answer
