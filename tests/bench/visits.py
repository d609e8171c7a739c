"""Trips, accuracy and pump head for each method on the same simulated buildings: `python tests/bench/visits.py`."""

import sys
from pathlib import Path
from statistics import fmean

sys.path.insert(0, str(Path(__file__).parent.parent))

from support import Played, make_site
from tabtool.simulation import Building

SEEDS = range(10)
SHAPES = {"8": ((8,), False), "24, reverse return": ((4, 6), True), "45": ((3, 3, 5), False)}
METHODS = (("two-pass", 1), ("proportional", 1), ("proportional", 2), ("compensated", 1), ("compensated", 2))

print("| Method | Meters | Terminals | Visits a valve | Worst terminal | Head over the least |\n" + "|---" * 6 + "|")
for procedure, meters in METHODS:
    for name, (shape, reverse) in SHAPES.items():
        buildings = (Building(make_site(*shape, seed=seed, reverse=reverse), "P", seed) for seed in SEEDS)
        runs = [Played(procedure, building, meters=meters, seed=seed) for seed, building in enumerate(buildings)]
        worst = max(abs(ratio - 1) for run in runs for ratio in run.ratios().values())
        visits, head = fmean(run.visits for run in runs), max(run.head for run in runs)
        print(f"| `{procedure}` | {meters} | {name} | {visits:.1f} | {100 * worst:.1f} % | {head:.2f} |", flush=True)
