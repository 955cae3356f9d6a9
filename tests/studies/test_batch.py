import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import bayeswind as bw
from bayeswind.errors import DataWarning, InputError
from bayeswind.studies.jobs import Checkpoint, Failure, fingerprint, run_jobs
from tests.assessment.doubles import Regression

OPTIONS = {"model": Regression(), "seed": 1, "draws": 200, "turbine": "NREL-5MW", "height": 90}


@pytest.fixture(scope="module")
def sites(ireland):
    table = ireland.sel(site=["BEL", "BIR", "MUL"], time="1974").to_pandas()
    return table.assign(broken=-1.0)[["BEL", "broken", "BIR", "MUL"]]


@pytest.fixture(scope="module")
def many(sites, neighbours):
    def assess_many(table=sites, **options):
        with pytest.warns(DataWarning) as caught:
            results = bw.assess_many(table, neighbours, **OPTIONS | options)
        assert "'broken' was not assessed" in str(caught[0].message)
        return results

    return assess_many


@pytest.fixture(scope="module")
def serial(many):
    return many()


def test_a_bad_site_loses_nothing(serial, sites, run):
    table = serial.summary()
    assert list(serial) == ["BEL", "BIR", "MUL"] and list(table.index) == list(sites)
    assert "negative" in table.loc["broken", "error"] and np.isnan(table.loc["broken", "P90"])
    assert serial["BIR"].to_dict() == run(sites["BIR"], **OPTIONS).to_dict()


def test_lists_and_priors_by_site(many, sites):
    columns = [sites["broken"], sites["BEL"].rename(None), sites["BIR"].rename(None)]
    results = many(columns, prior={"site 2": "mean_speed: 5 to 9 @ 90%"})
    assert [(r.name, r.prior is None) for r in results.values()] == [
        ("site 2", False),
        ("site 3", True),
    ]


def test_threads_equal_the_serial_run(many, serial):
    with ThreadPoolExecutor(2) as executor:
        assert many(executor=executor).to_dict() == serial.to_dict()


def test_spawned_workers_equal_the_serial_run(many, serial):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert many(executor=executor).to_dict() == serial.to_dict()


def test_dask_equals_the_serial_run(many, serial):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert many(executor=client).to_dict() == serial.to_dict()


def test_a_batch_redoes_only_what_changed(many, sites, tmp_path, monkeypatch):
    monkeypatch.setattr("bayeswind.storage.objects._model_class", lambda name: Regression)
    sampled, sample = [], Regression.site_posterior

    def counted(model, site, *rest):
        sampled.append(site["site"].item())
        return sample(model, site, *rest)

    monkeypatch.setattr(Regression, "site_posterior", counted)
    first = many(checkpoint=tmp_path, seed=None)
    assert many(checkpoint=tmp_path, seed=None).to_dict() == first.to_dict()
    many(sites.assign(BIR=sites["BIR"] * 1.1), checkpoint=tmp_path, seed=None)
    assert sampled == ["BEL", "BIR", "MUL", "BIR"]
    assert many(checkpoint=tmp_path, seed=None, losses=0.1).to_dict() != first.to_dict()


@pytest.mark.filterwarnings("ignore:The `broadcastable` keyword")  # from PreliZ on PyTensor 2
def test_a_checkpoint_tells_distributions_apart():
    import preliz as pz

    first, same, other = (fingerprint(pz.Normal(mean, 0.02)) for mean in (0.1, 0.1, 0.2))
    assert first == same != other


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"executor": 4}, "executor"),
        ({"hub": 80}, "'hub'"),
        ({"prior": {"X": None}}, "'X'"),
        ({"losses": 8}, "from 0 to 0.9"),
    ],
)
def test_bad_arguments(sites, neighbours, options, message):
    with pytest.raises(InputError, match=message):
        bw.assess_many(sites, neighbours, **OPTIONS | options)


def test_an_interrupted_map_resumes(tmp_path):
    calls = []

    def inverse(x):
        calls.append(x)
        if calls == [1, 0, 2]:
            raise KeyboardInterrupt
        return 1 / x

    jobs = {"a": (1,), "b": (0,), "c": (2,)}
    with pytest.raises(KeyboardInterrupt):
        run_jobs(inverse, jobs, checkpoint=Checkpoint(tmp_path))
    results = run_jobs(inverse, jobs, checkpoint=Checkpoint(tmp_path))
    assert results == {"a": 1, "b": Failure("ZeroDivisionError: division by zero"), "c": 0.5}
    assert calls == [1, 0, 2, 0, 2]

    for path in tmp_path.iterdir():
        path.write_text("{ damaged")
    assert run_jobs(inverse, jobs, checkpoint=Checkpoint(tmp_path)) == results
