"""The classical MCP table against brightwind's, on the demonstration mast and at Belmullet."""

import pandas as pd
import xarray as xr

import bayeswind as bw
from bayeswind.studies.classical import classical_table
from benchmarks.peers import ask


def records(wind: xr.DataArray) -> dict[str, dict]:
    seconds = wind.indexes["time"].as_unit("s").asi8.tolist()
    return {n: {"index": seconds, "data": s.tolist()} for n, s in wind.to_pandas().items()}


def main() -> None:
    mast, irish = bw.datasets.demo_mast().sel(site=["Spd80mN"]), bw.datasets.ireland()
    campaign = irish.sel(site=["BEL"], time=slice("1973-04-08", "1974-02-21"))
    cases = {
        "Demonstration mast, daily nodes": (mast, bw.datasets.demo_reanalysis()),
        "Demonstration mast, an hourly node": (mast, bw.datasets.demo_reanalysis(hourly=True)),
        "Belmullet": (campaign, irish.drop_sel(site="BEL")),
    }
    for label, (site, references) in cases.items():
        (own,) = records(site).values()
        if (answer := ask("brightwind_mcp", site=own, references=records(references))) is None:
            return
        theirs = pd.DataFrame.from_dict(answer, orient="index")
        ours = classical_table(site, references).loc[theirs.index, theirs.columns]
        worst = (ours / theirs - 1).drop(columns="offset").abs().max()
        print(f"\n{label}: brightwind's first rows, and the largest differences of {len(ours)}")
        print(theirs.head(2).round(5).to_string())
        print(", ".join(f"{column} {share:.5%}" for column, share in worst.items()))


if __name__ == "__main__":
    main()
