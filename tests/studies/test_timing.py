from datetime import UTC, datetime

import numpy as np
import pytest
import shapely

import isohyet
from isohyet.method.timing.order import running_totals
from isohyet.method.timing.runoff import UnitHydrograph
from isohyet.units import M_PER_FT
from tests.support.examples import EXAMPLE_PMP, OZARKS
from tests.support.runoff import plain_hydrograph
from tests.support.studies import (
    basin_hyetograph,
    hyetographs,
    import_example_pmp,
    import_outlines,
    rows,
    run,
)

# "core" lies wholly inside isohyet A, so it gets that isohyet's labels.
CORE = shapely.box(-1, -1, 1, 1)
GIVEN = {"centre": [OZARKS.lon, OZARKS.lat], "orientation": 208, "storm_area": "1000 mi2"}


@pytest.fixture(scope="module")
def timed(service, tmp_path_factory):
    import_example_pmp()
    import_outlines(
        tmp_path_factory.mktemp("ring"), "ring", {"core": CORE, "rest": shapely.box(-20, -25, 20, 25) - CORE}
    )
    return lambda pmp="example", **timing: run("timed", "ring", pmp, placement=GIVEN, timing=timing)


def periods(series):
    return series.reshape(12, -1).sum(axis=1)


def test_the_default_is_hourly_in_the_default_order_with_a_warning(timed):
    result = timed()
    assert [row["rank"] for row in rows("increment", result, "period")] == [
        12,
        10,
        8,
        6,
        4,
        2,
        1,
        3,
        5,
        7,
        9,
        11,
    ]
    assert [row["end_minute"] for row in rows("basin_hyetograph", result, "end_minute")] == list(
        range(60, 4321, 60)
    )
    assert "peak hour may be too low" in result["warnings"]


@pytest.mark.parametrize("step", ["5 min", "15min", "45 min", "1h", "2 h", "3 h"])
def test_every_step_keeps_each_subbasins_6_hour_totals(timed, step):
    whole = hyetographs(timed(step="6 h"))
    for name, series in hyetographs(timed(step=step, one_hour_ratio=0.3)).items():
        assert periods(series) == pytest.approx(whole[name])
        assert (np.diff(series[: series.argmax() + 1]) > -1e-9).all()
        assert (np.diff(series[series.argmax() :]) < 1e-9).all()


def test_the_peak_hour_from_the_ratio_is_adjusted_by_isohyet(timed):
    result = timed(one_hour_ratio=0.3)
    assert hyetographs(result)["core"].max() / 25.4 == pytest.approx(16.2 * 1.49 * (0.3 + 0.0405))
    assert "peak hour" not in result["warnings"]


def test_the_tables_own_short_durations_come_first(timed, tmp_path):
    lines = EXAMPLE_PMP.read_text().split()
    shorts = [",1h,3h", ",15,24", ",10,17", ",6,12", ",3,6.5", ",2,5", ",1.5,3.5"]
    (tmp_path / "short.csv").write_text("\n".join(a + b for a, b in zip(lines, shorts, strict=True)))
    isohyet.import_pmp(tmp_path / "short.csv", "short", depth_unit="in", preferred_orientation=208)
    result = timed("short", step="30 min", one_hour_ratio=0.3)
    core_in = hyetographs(result)["core"] / 25.4
    assert [running_totals(core_in, steps).max() for steps in (2, 6)] == pytest.approx([6 * 1.49, 12 * 1.49])
    assert "one_hour_ratio is not used" in result["warnings"]


def test_peak_period_and_whole_order(timed):
    assert periods(basin_hyetograph(timed(peak_period=10))).argmax() == 9
    result = timed(order=list(range(1, 13)), allow_any_order=True)
    assert (np.diff(periods(basin_hyetograph(result))) <= 0).all()
    assert "breaks the rule" in result["warnings"]


def test_start_and_antecedent_storm(timed):
    main = basin_hyetograph(timed())
    result = timed(start="2030-06-01T18:00:00-05:00", antecedent={"share": 0.4, "gap": "3 days"})
    assert basin_hyetograph(result) == pytest.approx(np.r_[0.4 * main, np.zeros(72), main])
    assert result["depth_72h_mm"] == pytest.approx(main.sum())
    steps = rows("basin_hyetograph", result, "end_minute")
    assert steps[0]["end_time"] == datetime(2030, 6, 2, 0, tzinfo=UTC)
    assert [step["is_main_storm"] for step in steps] == [False] * 144 + [True] * 72


def test_the_critical_order_from_a_file(timed, tmp_path):
    shapes = {"core": np.array([3.0, 1]), "rest": np.r_[np.linspace(0.1, 1, 30), np.linspace(1, 0.1, 6)]}
    units = [
        UnitHydrograph(name, 1, shapes[name] / shapes[name].sum() * area_km2 / 3.6, 25.4, 2.54)
        for name, area_km2 in (("core", 4), ("rest", 1996))
    ]
    lines = ["subbasin,time (h),flow (cfs/in),initial loss (in),constant loss (in/h)"]
    for unit in units:
        flows_cfs = unit.flows_m3s_per_mm * 25.4 / M_PER_FT**3
        lines += [f"{unit.subbasin},{hour},{flow:.6f},1,0.1" for hour, flow in enumerate(flows_cfs, 1)]
    (tmp_path / "uh.csv").write_text("\n".join(lines))

    result = timed(unit_hydrographs=tmp_path / "uh.csv", one_hour_ratio=0.3)
    flows = [
        plain_hydrograph([rain["core"], rain["rest"]], units)
        for rain in map(hyetographs, (result, timed(one_hour_ratio=0.3)))
    ]
    assert [row["flow_m3s"] for row in rows("hydrograph", result, "minute")] == pytest.approx(
        flows[0], rel=1e-6, abs=1e-6
    )
    (timing,) = rows("timing", result)
    assert timing["order_source"] == "critical"
    assert timing["gain_percent"] == pytest.approx(100 * (flows[0].max() / flows[1].max() - 1), rel=1e-4)
    assert timing["gain_percent"] > 0.1
    assert "unit hydrographs" not in result["warnings"]


def test_a_unit_hydrograph_of_the_wrong_volume_is_pointed_out(timed):
    unit = {"step_h": 1, "flows_m3s_per_mm": [1, 2], "initial_loss_mm": 0, "constant_loss_mm_h": 0}
    result = timed(unit_hydrographs=[unit | {"subbasin": "core"}, unit | {"subbasin": "rest"}])
    assert "Check their units" in result["warnings"]
