"""Run a group of benchmarks, each in its own process: python -m benchmarks GROUP."""

import subprocess
import sys

GROUPS = {
    "speed": (
        "long_memory_speed",
        "kalman_speed",
        "garch_speed",
        "prior_studies",
        "reading",
        "mast",
        "waiting",
        "scaling",
    ),
    "validation": (
        "validation",
        "energy",
        "classical",
        "haslett_raftery",
        "latent_wind",
        "hourly",
        "rose",
        "long_term_series",
    ),
    "calibration": ("sbc_weather_drift", "sbc_fractional_arima", "sbc_latent_wind", "sbc_garch"),
}


def main() -> None:
    if len(sys.argv) != 2 or sys.argv[1] not in GROUPS:
        raise SystemExit(f"Name one group: {', '.join(GROUPS)}.")
    failed = []
    for name in GROUPS[sys.argv[1]]:
        print(f"\n## {name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
            failed.append(name)
    if failed:
        raise SystemExit(f"Failed: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
