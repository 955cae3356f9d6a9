"""WAsP's observed wind climate, the .tab file."""

import unicodedata

import numpy as np

from bayeswind.longterm import weibull
from bayeswind.longterm.rose import sector_table
from bayeswind.longterm.wind import Climate, LongTermWind

_TAIL = 1e-6  # the share of time that may lie above the last bin


def tab_text(wind: LongTermWind, climate: Climate, sectors: int, title: str) -> str:
    """Spell a climate as each sector's Weibull distribution, in per mille by bin of speed."""
    table = sector_table(wind.rose_of(climate).sectors(sectors)[:, 0])
    scale, shape = table["A"].to_numpy(), table["k"].to_numpy()
    # Readers put a bin's time at its middle, which light winds would feel in bins of 1 m/s.
    width = 1.0 if climate.mean >= 4 else 0.5
    top = min((scale * (-np.log(_TAIL)) ** (1 / shape)).max(), 75)
    edges = width * np.arange(np.ceil(top / width) + 1)
    shares = weibull.bin_shares(scale, shape, edges)
    lat, lon, height = (value or 0.0 for value in _place(wind).values())
    lines = [
        _one_line(title),
        f"{lat:.5f} {(lon + 180) % 360 - 180:.5f} {height:.2f}",
        f"{sectors} 1.00 0.00",
        " " * 6 + _row(100 * table["frequency"].to_numpy()),
    ]
    per_mille = 1000 * shares / shares.sum(axis=0)
    lines += [f"{edge:6.2f}{_row(row)}" for edge, row in zip(edges[1:], per_mille, strict=True)]
    return "\r\n".join(lines) + "\r\n"


def unknown_place(wind: LongTermWind) -> list[str]:
    """Say which of the facts that the format demands are not known."""
    unknown = [name for name, value in _place(wind).items() if value is None]
    if not unknown:
        return []
    return [
        f"The site has no {' or '.join(unknown)}, so the .tab file says 0. Correct its second "
        "line, or assess a site that has them."
    ]


def _place(wind: LongTermWind) -> dict[str, float | None]:
    site = wind.site
    lat, lon = (site[name].item() if name in site.coords else None for name in ("lat", "lon"))
    return {"lat": lat, "lon": lon, "height": wind.conversion.hub_height}


def _row(values: np.ndarray) -> str:
    return "".join(f" {value:8.3f}" for value in values)


def _one_line(text: str) -> str:
    """The format has no encoding, and a line break would shift every row."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    )
    return " ".join(letters.split()).encode("ascii", "replace").decode()
