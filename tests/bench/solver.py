"""The solver beside EPANET, each from a cold start on a loaded model: `python tests/bench/solver.py`."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parent.parent))

from epanet import toolkit

from epanet_model import write_model
from support import WATER, make_site
from tabtool.hydraulics.network import Network
from tabtool.hydraulics.parts import Coil, Valve
from tabtool.simulation import Building


def lumped(circuit):
    """One square-law valve for each terminal, which is EPANET's quickest case."""
    if any(isinstance(part, Coil) for part in circuit.parts):
        flow = circuit.parts[0].flow
        dp = sum(part.loss(flow) for part in circuit.parts)
        circuit.parts = [Valve(36 * flow / (dp * 1000 / WATER.density) ** 0.5, WATER.density)]
    for child in circuit.children:
        lumped(child)
    return circuit


def timed(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def compare(shape, folder):
    loop = lumped(Building(make_site(*shape, flows=(0.03, 0.08)), "P").circuit())
    links, network, project = write_model(loop, WATER, folder / "model.inp"), Network(loop), toolkit.createproject()
    toolkit.open(project, str(folder / "model.inp"), str(folder / "model.rpt"), "")
    toolkit.openH(project)

    def epanet():
        toolkit.initH(project, toolkit.INITFLOW)
        toolkit.runH(project)

    mine, theirs = map(min, zip(*((timed(network.solve), timed(epanet)) for _ in range(20)), strict=True))
    total = toolkit.getlinkvalue(project, toolkit.getlinkindex(project, links["MAIN"]), toolkit.FLOW)
    apart = abs(network.solve().flow["MAIN"] / total - 1)
    toolkit.deleteproject(project)
    return f"{1000 * mine:.1f} ms | {1000 * theirs:.1f} ms | {mine / theirs:.1f} | {100 * apart:.1f} %"


print("| Terminals | tabtool | EPANET | Ratio | Total flows differ by |\n|---|---|---|---|---|")
with TemporaryDirectory() as folder:
    for name, shape in (("1,000", (10, 10, 10)), ("10,000", (20, 25, 20))):
        print(f"| {name} | {compare(shape, Path(folder))} |", flush=True)
