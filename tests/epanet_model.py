"""A network as an EPANET model, for use as an independent solver."""

import math

from tabtool.hydraulics.parts import Coil, Regulator, Valve

_BORE = 0.05
_EPANET_VISCOSITY = 1.1e-5 * 0.3048**2


def write_model(loop, fluid, path):
    """Every coil is a general-purpose valve with its curve, and every regulator an orifice and a flow limiter."""
    metre = fluid.density * 9.80665 / 1000
    nodes, pipes, valves, curves, status, link_of = [], [], [], [], [], {}

    def node():
        nodes.append(f"n{len(nodes)} 0 0")
        return nodes[-1].split()[0]

    def pipe(part, start, end):
        pipes.append(f"p{len(pipes)} {start} {end} {part.length} {part.bore * 1000} {part.roughness * 1000} 0 Open")

    def valve(start, end, kind, setting):
        valves.append(f"v{len(valves)} {start} {end} {_BORE * 1000} {kind} {setting} 0")
        return valves[-1].split()[0]

    def square_law(start, end, kpa_at_one_l_s):
        return valve(start, end, "TCV", kpa_at_one_l_s * 2000 / fluid.density * (1000 * math.pi * _BORE**2 / 4) ** 2)

    def part_between(part, start, end):
        if isinstance(part, Valve) and not part.kv:
            status.append(f"{(link := square_law(start, end, 1))} Closed")
            return link
        if isinstance(part, Valve):
            return square_law(start, end, fluid.density / 10 * (3.6 / part.kv) ** 2)
        if isinstance(part, Regulator):
            square_law(start, middle := node(), part.min_dp / part.flow**2)
            return valve(middle, end, "FCV", part.flow * (1 + part.droop / 4))
        assert isinstance(part, Coil)
        if part.exponent == 2:
            return square_law(start, end, part.dp / part.flow**2)
        name = f"c{len(curves)}"
        curves.append(
            "\n".join(f"{name} {part.flow * n / 20} {part.dp * (n / 20) ** part.exponent / metre}" for n in range(80))
        )
        return valve(start, end, "GPV", name)

    def module(circuit, inlet, outlet):
        outs, backs = ([node() for _ in circuit.children] for _ in range(2))
        ends = [*backs[1:], outlet] if circuit.reverse else [outlet, *backs]
        for child, previous, out, back, end in zip(circuit.children, [inlet, *outs], outs, backs, ends, strict=False):
            pipe(child.supply, previous, out)
            pipe(child.back, back, end)
            joints = [out, *(node() for _ in child.parts[not child.children :]), *([] if child.children else [back])]
            for part, start, finish in zip(child.parts, joints, joints[1:], strict=False):
                link_of[child.tag] = part_between(part, start, finish)
            if child.children:
                module(child, joints[-1], back)

    (pump,) = loop.parts
    module(loop, discharge := node(), "tank")
    droop = pump.shut_off_head - pump.head
    curves += [f"duty {pump.flow * load} {(pump.shut_off_head - droop * load**2) / metre}" for load in (0, 1, 1.5)]
    sections = {
        "JUNCTIONS": nodes,
        "RESERVOIRS": ["tank 100"],
        "PIPES": pipes,
        "PUMPS": [f"pump tank {discharge} HEAD duty SPEED {pump.speed}"],
        "VALVES": valves,
        "CURVES": curves,
        "STATUS": status,
        "OPTIONS": [
            "Units LPS",
            "Headloss D-W",
            "Accuracy 0.00001",
            f"Viscosity {fluid.viscosity / fluid.density / _EPANET_VISCOSITY}",
        ],
    }
    path.write_text("".join(f"[{name}]\n" + "".join(f"{line}\n" for line in lines) for name, lines in sections.items()))
    return link_of


def epanet_flows(loop, fluid, folder):
    from epanet import toolkit

    link_of = write_model(loop, fluid, folder / "model.inp")
    project = toolkit.createproject()
    try:
        toolkit.open(project, str(folder / "model.inp"), str(folder / "model.rpt"), "")
        toolkit.openH(project)
        toolkit.initH(project, 0)
        toolkit.runH(project)
        index = {tag: toolkit.getlinkindex(project, link) for tag, link in link_of.items()}
        return {tag: toolkit.getlinkvalue(project, place, toolkit.FLOW) for tag, place in index.items()}
    finally:
        toolkit.deleteproject(project)
