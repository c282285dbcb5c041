"""Holds an example program to the paper's figures and to the reference tables."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

REFERENCE = Path(__file__).parent.parent / "reference"

# The errors that Dölz, Egger and Shashkov plot for 32, 64, ..., 2048 steps, rounded up.
PUBLISHED = {
    1: [1.36983, 0.668716, 0.331694, 0.166063, 0.0826380, 0.0412046, 0.0205398],
    2: [0.169393, 0.0324997, 4.55720e-3, 5.90054e-4, 7.36906e-5, 9.17953e-6, 1.14459e-6],
    3: [0.0151047, 8.77221e-4, 3.33568e-5, 1.10274e-6, 3.47341e-8, 1.08739e-9, 1.58703e-10],
}

Curves = dict[tuple[int, int], dict[float, float]]


def numbers(lines: list[str]) -> list[list[float]]:
    rows = csv.reader(line for line in lines if line[0] in "-0123456789")
    return [[float(entry) for entry in row] for row in rows]


def reference(name: str) -> list[list[float]]:
    return numbers((REFERENCE / f"{name}.csv").read_text().splitlines())


def run(program: str, options: str) -> tuple[list[list[str]], Curves]:
    """The rows of the printed table, and each solution by its nodes and steps."""
    with tempfile.NamedTemporaryFile("r") as file:
        output = subprocess.check_output([program, *options.split(), "--csv", file.name], text=True)
        curves: Curves = {}
        for nodes, steps, x, value in numbers(file.readlines()):
            curves.setdefault((int(nodes), int(steps)), {})[round(x, 9)] = value
    print(output)
    return [line.split() for line in output.splitlines()[3:]], curves


def distance(curve: dict[float, float], name: str) -> float:
    return max(abs(curve[x] - value) for x, value in reference(name))


def variation_of_constants(program: str) -> None:
    table, _ = run(program, "--nodes 1,2,3 --steps 32,64,128,256,512,1024,2048")
    for nodes, published in PUBLISHED.items():
        rows = table[7 * (nodes - 1) : 7 * nodes]
        assert all(float(row[2]) <= bound for row, bound in zip(rows, published, strict=True))
        assert abs(float(rows[5][3]) - (2 * nodes - 1)) < 0.1
    table, curves = run(program, "--nodes 3 --steps 131072 --tolerance 1e-13")
    assert float(table[0][2]) < 2e-12
    assert distance(curves[3, 131072], "variation_of_constants") < 2e-12
    miss = subprocess.run([program, "--steps", "32", "--bound", "1e-9"], check=False)
    assert miss.returncode == 1


def nonlinear_volterra(program: str) -> None:
    _, curves = run(program, "--nodes 1,2,3 --steps 128,512,2048,8192 --tolerance 1e-12")
    rows = reference("nonlinear_volterra_cq")
    worst = max(abs(curves[int(nodes), int(steps)][60] - end) for nodes, steps, end, _ in rows)
    print(f"largest distance from uncompressed quadrature: {worst:.1e}")
    assert worst < 1e-11


def fractional_diffusion(program: str) -> None:
    _, curves = run(program, "--nodes 3 --steps 64,4096")
    assert all(distance(curves[3, steps], "fractional_diffusion") < 1e-8 for steps in [64, 4096])
    table, _ = run(program, "--nodes 1 --steps 128,256")
    assert abs(float(table[1][3]) - 1) < 0.1
    _, direct = run(program, "--nodes 2 --steps 200 --tolerance 1e-8")
    _, inverted = run(program, "--nodes 2 --steps 200 --tolerance 1e-8 --transform")
    assert max(abs(u - inverted[2, 200][x]) for x, u in direct[2, 200].items()) < 1e-8


if __name__ == "__main__":
    checks = [variation_of_constants, nonlinear_volterra, fractional_diffusion]
    {check.__name__: check for check in checks}[Path(sys.argv[1]).name](sys.argv[1])
