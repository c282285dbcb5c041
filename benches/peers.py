"""Races voles and pycaputo on the problems of solver.c, and appends the results to its CSV file.

Each peer is given finer meshes until it meets the accuracy or has used up its time. Errors are
taken at its own mesh points, which spares it any error of interpolation.
"""

import csv
import math
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import voles
from pycaputo.controller import make_fixed_controller, make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import Trapezoidal
from pycaputo.stepping import evolve
from scipy.special import erfcx, sici

SECONDS_FOR_A_RUN = 3.0
Point = tuple[float, float]


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    """The shortest time of five runs or more, unless they are very slow, and the result."""
    times: list[float] = []
    while sum(times) < (SECONDS_FOR_A_RUN if len(times) < 5 else 0.2):
        start = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - start)
    return min(times), result


def voles_linear(samples: int) -> Point:
    t = np.linspace(0, 100, samples + 1)
    (si, ci), (si1, ci1), x = sici(1 + t), sici(1.0), 1 + t
    cosine = math.cos(1) - np.cos(x) / x - (si - si1)
    sine = math.sin(1) - np.sin(x) / x + (ci - ci1)
    g, kernel = np.cos(t) + np.cos(x) * cosine + np.sin(x) * sine, -1 / x**2
    options = {"time_step": 100 / samples, "coll_divs": 4, "quadrature": "collocation"}
    seconds, y = timed(lambda: voles.solve_VIE_2(kernel_values=kernel, g_values=g, **options))
    return seconds, float(np.max(np.abs(y - np.cos(t))))


def voles_relaxation(steps: int, nodes: int) -> Point:
    mesh = 10 * np.linspace(0, 1, steps + 1) ** nodes
    seconds, y = timed(
        lambda: voles.function_solve_VIE_2(
            kernel=lambda lag: -1 / np.sqrt(np.pi * lag),
            g=lambda t: 1.0,
            mesh_breakpoints=mesh,
            coll_nodes=voles.radau_iia_nodes(nodes),
            kernel_singularity={0.0: 0.5},
        )
    )
    late = mesh[1:] >= 0.1
    return seconds, float(np.max(np.abs(y[:, -1] - erfcx(np.sqrt(mesh[1:])))[late]))


def trapezoidal(control: Any, source: Any, jacobian: Any, y0: float) -> tuple[float, Any, Any]:
    method = Trapezoidal(
        ds=(CaputoDerivative(0.5),),
        control=control,
        source=source,
        source_jac=jacobian,
        y0=(np.array([y0]),),
    )
    first = getattr(control, "dt", None) or getattr(control, "dtinit", None)
    seconds, events = timed(
        lambda: [e for e in evolve(method, dtinit=first) if isinstance(e, StepCompleted)]
    )
    return seconds, np.array([e.t for e in events]), np.array([e.y[0] for e in events])


def pycaputo_relaxation(steps: int) -> Point:
    control = make_graded_controller(0.0, 10.0, nsteps=steps, r=2.0)
    seconds, t, y = trapezoidal(control, lambda t, y: -y, lambda t, y: -np.ones(1), 1.0)
    return seconds, float(np.max(np.abs(y - erfcx(np.sqrt(t)))[t >= 0.1]))


def pycaputo_nonlinear(steps: int) -> Point:
    seconds, t, u = trapezoidal(
        make_fixed_controller(60 / steps, tstart=0.0, tfinal=60.0),
        lambda t, u: -((u - np.sin(t)) ** 3),
        lambda t, u: -3 * (u - np.sin(t)) ** 2,
        0.0,
    )
    lines = Path("tests/reference/nonlinear_volterra.csv").read_text().splitlines()
    exact = np.loadtxt(lines[3:], delimiter=",")
    return seconds, float(np.max(np.abs(np.interp(exact[:, 0], t, u) - exact[:, 1])))


def refine(run: Callable[[int], Point], sizes: Iterable[int], goal: float) -> list[Point]:
    points = []
    for size in sizes:
        points.append(run(size))
        if points[-1][1] <= goal or points[-1][0] > SECONDS_FOR_A_RUN:
            break
    return points


def main(path: Path) -> None:
    rows = list(csv.reader(path.read_text().splitlines()))
    meshes = [int(8 * 1.25**i) for i in range(20)]
    doubling = [128 * 2**i for i in range(12)]
    graded = [refine(lambda n: voles_relaxation(n, p), meshes, 1e-10) for p in [4, 5]]  # noqa: B023
    races = {
        ("linear", 1e-12, 10): {"voles": refine(voles_linear, doubling[3:], 1e-12)},
        ("relaxation", 1e-10, 100): {
            "voles": min(graded, key=lambda points: (points[-1][1] > 1e-10, points[-1][0])),
            "pycaputo": refine(pycaputo_relaxation, doubling, 1e-10),
        },
        ("nonlinear", 1e-6, 100): {"pycaputo": refine(pycaputo_nonlinear, doubling, 1e-6)},
    }
    with path.open("a") as file:
        for (plot, goal, target), peers in races.items():
            own = min(float(r[2]) for r in rows if r[0] == plot and float(r[3]) <= goal)
            print(f"{plot} problem to {goal:g}: volterra takes {1e3 * own:.3g} ms")
            for peer, points in peers.items():
                csv.writer(file).writerows([plot, peer, *point] for point in points)
                seconds, error = points[-1]
                more = "" if error <= goal else "more than "
                verdict = "" if seconds / own >= target else "  MISSED"
                print(
                    f"  {peer} reaches {error:.1e} in {1e3 * seconds:.3g} ms: "
                    f"{more}{seconds / own:.3g} times as long, at least {target}{verdict}"
                )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
