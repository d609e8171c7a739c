"""Trips, accuracy and pump head on simulated buildings: `python tests/bench/visits.py [METHOD | site]`."""

import os
import random
import sys
from functools import partial
from pathlib import Path
from statistics import fmean

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does, and before numpy is loaded
sys.path.insert(0, str(Path(__file__).parent.parent))

from support import Played, make_site
from tabtool.simulation import Building
from tabtool.simulation.departures import Interrupted, LockedOut, OwnRoute, out_of_order, undrawn, without_branch_valves

SEEDS = range(10)
SHAPES = {"8": ((8,), False), "24, reverse return": ((4, 6), True), "45": ((3, 3, 5), False)}
METHODS = (("two-pass", 1), ("proportional", 1), ("proportional", 2), ("compensated", 1), ("compensated", 2))


def visits(run):
    return run.technician.visits / sum(bool(item.valve) for item in run.building.site.equipment)


def worst_and_head(runs):
    worst = max(abs(ratio - 1) for run in runs for ratio in run.ratios().values())
    return f"{100 * worst:.1f} % | {max(run.head for run in runs):.2f}"


def compare_methods(methods):
    print("| Method | Meters | Terminals | Visits a valve | Worst terminal | Head over the least |")
    print("|---" * 6 + "|")
    for procedure, meters in methods:
        for name, (shape, reverse) in SHAPES.items():
            buildings = (Building(make_site(*shape, seed=seed, reverse=reverse), "P", seed) for seed in SEEDS)
            runs = [Played(procedure, building, meters=meters, seed=seed) for seed, building in enumerate(buildings)]
            mean = fmean(map(visits, runs))
            print(f"| `{procedure}` | {meters} | {name} | {mean:.1f} | {worst_and_head(runs)} |", flush=True)


def departures(seed):
    """By name, the site as it is built, and what else two-pass is to be played with."""
    site, rng = make_site(4, 6, seed=seed), random.Random(seed)
    rooms = [terminal.tag for terminal in site.terminals("P")]
    bare = without_branch_valves(site)
    return {
        "Right parents, wrong pipe order": (site, {"scheduled": out_of_order(site, seed)}),
        "No branch valves, and piping unknown": (bare, {"scheduled": undrawn(bare, seed)}),
        "The pump is turned down by 15 % in pass one": (site, {"by": partial(Interrupted, trips=rng.randrange(5, 25))}),
        "One room in five is locked for a while": (site, {"by": partial(LockedOut, rooms=rng.sample(rooms, 5))}),
        "The technician takes their own route": (site, {"by": partial(OwnRoute, route=2 * rng.sample(rooms, 24))}),
    }


def try_departures():
    print("| Departure | Visits a valve | Most | Worst terminal | Head over the least |")
    print("|---" * 5 + "|")
    for name in departures(0):
        runs = []
        for seed in SEEDS:
            site, options = departures(seed)[name]
            runs.append(Played("two-pass", Building(site, "P", seed), seed=seed, **options))
        counts = list(map(visits, runs))
        print(f"| {name} | {fmean(counts):.2f} | {max(counts):.2f} | {worst_and_head(runs)} |", flush=True)


wanted = sys.argv[1:]
if wanted != ["site"]:
    compare_methods([method for method in METHODS if method[0] in wanted or not wanted])
if wanted in ([], ["site"]):
    try_departures()
