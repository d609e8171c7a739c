"""Which passes are outdated after valves are turned, against the simulated water: `python tests/bench/outdating.py`.

It takes the number of buildings of each kind, 10 unless given, and the first seed.
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parent.parent))

from afterwards import SYSTEMS, Tally, try_system

buildings = int(sys.argv[1]) if sys.argv[1:] else 10
first_seed = int(sys.argv[2]) if sys.argv[2:] else 0

with TemporaryDirectory() as folder:
    os.environ["TABTOOL_HOME"] = folder
    print("| System | Moved over 4 points | Of those, left standing | Worst left standing | Moved under 1 | Outdated |")
    print("|---|---|---|---|---|---|")
    missed = []
    for system in SYSTEMS:
        tally = Tally()
        for seed in range(first_seed, first_seed + buildings):
            try_system(system, seed, Path(folder), tally, rounds=3)
        needless = f"{100 * tally.needless / tally.unmoved:.1f} %"
        cells = system, tally.moved, len(tally.missed), f"{tally.worst_standing:.1f}", tally.unmoved, needless
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        missed += [(system, *miss) for miss in tally.missed]
    print(*missed, sep="\n")
