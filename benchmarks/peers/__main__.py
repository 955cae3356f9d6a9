"""The peer's side of `ask`: read the arguments from a file, and write the answer over them."""

import pickle
import sys
import warnings
from importlib import import_module
from pathlib import Path

warnings.simplefilter("ignore", FutureWarning)
peer, message = sys.argv[1], Path(sys.argv[2])
try:
    module = import_module(f"benchmarks.peers.{peer}")
except ModuleNotFoundError as error:
    answer = {"absent": error.name}
else:
    answer = module.run(**pickle.loads(message.read_bytes()))
message.write_bytes(pickle.dumps(answer))
