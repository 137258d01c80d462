"""Time and peak memory of importing the Iowa storm, and the same grids ten times over.

Each import runs in a new process and stores its storm in the database that the environment names.
"""

import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import netCDF4
import numpy as np

from isohyet.method.observed.grid import GriddedRain
from isohyet.readers.grids import GridOptions, read_rain


def measure(real_data: Path) -> dict[str, dict[str, float]]:
    """Steps, seconds and peak MB for the DSS file, and for its grids once and ten times in NetCDF."""
    (dss,) = (real_data / "storms" / "iowa_2017_aorc").glob("*.dss")
    with tempfile.TemporaryDirectory() as folder:
        once, tenfold = Path(folder, "once.nc"), Path(folder, "tenfold.nc")
        for _, rain, _ in read_rain([dss], GridOptions()):
            steps = len(rain)
            _write_repeated(once, rain, 1)
            _write_repeated(tenfold, rain, 10)
        cases = {"DSS": (dss, steps), "NetCDF": (once, steps), "NetCDF, tenfold": (tenfold, 10 * steps)}
        measured = {}
        for label, (path, count) in cases.items():
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                measured[label] = {"steps": count, **process.submit(_import, path).result()}
    return measured


def _import(path: Path) -> dict[str, float]:
    from isohyet.api.storms import import_storm

    began, cpu = time.perf_counter(), time.process_time()
    import_storm(path, f"benchmark/{path.stem}")
    # ru_maxrss would start from the parent's peak.
    (peak_kib,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return {
        "seconds": time.perf_counter() - began,
        "cpu_seconds": time.process_time() - cpu,
        "peak_mb": int(peak_kib) * 1024 / 1e6,
    }


def _write_repeated(path: Path, rain: GriddedRain, times: int) -> None:
    grid = rain.grid
    axes = {
        "time": np.arange(1.0, times * len(rain) + 1),
        "y": (grid.y[1:] + grid.y[:-1]) / 2,
        "x": (grid.x[1:] + grid.x[:-1]) / 2,
    }
    with netCDF4.Dataset(path, "w") as dataset:
        for name, values in axes.items():
            dataset.createDimension(name, values.size)
            dataset.createVariable(name, "f8", (name,))[:] = values
        dataset["time"].units = "hours since 2001-01-01"
        dataset.createVariable("crs", "i4").crs_wkt = grid.crs
        depths = dataset.createVariable(
            "rain", "f4", tuple(axes), "zlib", complevel=1, chunksizes=(1, *grid.shape)
        )
        depths.setncatts({"units": "mm", "grid_mapping": "crs"})
        for index in range(times * len(rain)):
            depths[index] = rain.read(index % len(rain))
