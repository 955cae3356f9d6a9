"""Draw the manual's pictures into docs/images: `make figures`. The graphs need Graphviz's `dot`.

`pm.model_to_graphviz` shows a likelihood as one node. These graphs open it, to show the hidden
series that it integrates out.
"""

import warnings
from pathlib import Path

import graphviz
import matplotlib

import bayeswind as bw

IMAGES = Path(__file__).parent / "images"

# Each graph lists the parents of its nodes. A tuple holds names of the model's variables, and a
# text is a series. A node that is no other's parent is observed.
GRAPHS = {
    "weather-drift": {
        "The region's weather": [("sigma", "d", "pacf1", "pacf2")],
        "Local weather": [("local_sigma", "local_d", "local_phi")],
        ("drift",): [("typical_drift", "drift_spread")],
        "Each station's drift": [("drift",), ("drift_d",)],
        "Daily speeds\nat the stations": [
            "The region's weather",
            "Local weather",
            "Each station's drift",
        ],
    },
    "fractional-arima": {
        "Daily shocks,\nalike at near stations": [("sigma",), ("alpha", "beta")],
        "Weather with\nlong memory": ["Daily shocks,\nalike at near stations", ("d",), ("phi",)],
        "Daily speeds\nat the stations": ["Weather with\nlong memory", ("mu",), "The season"],
    },
    "latent-wind": {
        "The regional wind": [("rho",)],
        "Each site's share of it:\nearly, on time and late": ["The regional wind", ("loadings",)],
        "Local noise": [("noise_cov",)],
        "Speeds at\nthe sites": [
            "Each site's share of it:\nearly, on time and late",
            "Local noise",
            ("mean",),
        ],
    },
    "hourly-models": {
        "How unsteady\nthe wind is now": [("sigma", "alpha", "beta")],
        "Shocks": ["How unsteady\nthe wind is now", ("nu",)],
        "The wind's departure\nfrom the usual": ["Shocks", ("phi", "theta"), ("mu",)],
        "Hourly speeds": ["The wind's departure\nfrom the usual", "The usual, by\nhour and season"],
    },
    "site-model": {
        "The weather that\nthe site shares": ["The references'\nweather", ("weights",)],
        "Its own weather": [("site_noise", "site_weather")],
        "Its drift": [("site_drift",)],
        "Daily speeds in\nthe campaign": [
            "The weather that\nthe site shares",
            "Its own weather",
            "Its drift",
            ("site_season",),
            ("level",),
        ],
        ("mean_speed", "power_density"): [("level",), "The weather that\nthe site shares"],
    },
}


def draw_graph(name: str, variables: set[str]) -> None:
    parents = GRAPHS[name]
    causes = [node for nodes in parents.values() for node in nodes]
    numbers = {node: str(k) for k, node in enumerate(dict.fromkeys([*causes, *parents]))}
    graph = graphviz.Digraph(
        graph_attr={"rankdir": "LR", "bgcolor": "white", "nodesep": "0.2", "pad": "0.1"},
        node_attr={"fontname": "Helvetica", "fontsize": "12", "margin": "0.14,0.08"},
        edge_attr={"color": "#5b6670", "arrowsize": "0.7"},
    )
    for node, number in numbers.items():
        if isinstance(node, tuple):
            assert variables.issuperset(node), f"{name} no longer has all of {node}."
            label = "\\n".join(", ".join(node[k : k + 2]) for k in range(0, len(node), 2))
            style = {"style": "rounded", "fontname": "Courier", "color": "#5b6670"}
        else:
            label, observed = node.replace("\n", "\\n"), node not in causes
            style = {"style": "filled", "fillcolor": "#cccccc" if observed else "#d6e8f3"}
        graph.node(number, label, shape="box", **style)
    graph.edges((numbers[a], numbers[b]) for b, nodes in parents.items() for a in nodes)
    (IMAGES / f"{name}.svg").write_bytes(graph.pipe("svg"))


def main() -> None:
    matplotlib.use("Agg")
    warnings.simplefilter("ignore", bw.errors.BayeswindWarning)
    irish, hours = bw.datasets.ireland(), bw.datasets.new_york().sel(time="2013-01")
    site = irish.sel(site="BEL", time=slice("1973-04-08", "1974-02-21"))
    result = bw.assess(site, irish.drop_sel(site="BEL"), seed=1)
    overview = result.plot("overview", truth=irish.sel(site="BEL").mean().item())
    overview.savefig(IMAGES / "assessment.png", dpi=90)
    models = {
        "weather-drift": bw.WeatherDrift().build(irish),
        "fractional-arima": bw.FractionalARIMA().build(irish),
        "latent-wind": bw.LatentWind().build(hours),
        "hourly-models": bw.ArmaGarch().build(hours.sel(site=["JFK"])),
        "site-model": bw.site_model(site, result.network),
    }
    for name, model in models.items():
        draw_graph(name, set(model.named_vars))


if __name__ == "__main__":
    main()
