"""Tables that speak of each other's rows: lists of units beside their types, valve schedules, and later links.

By hand, 1 gpm is 0.0630902 l/s, 1 ft of water 2.989067 kPa, 1 psi 6.894757 kPa, and Cv 1 is Kv 0.865.
"""

import pytest
import xlsxwriter

from tabtool.errors import Refused
from tabtool.schedule import updated_site
from tabtool.site import Site
from tabtool.site.kinds import NAMED_VALVE_KINDS

GPM, FT, PSI = 0.0630902, 2.989067, 6.894757
TYPES = "TYPE MARK,MODEL,GPM,WPD (FT)\nFC-A,X2,1.5,4\nFC-B,X3,3,6\n"
COILS = "FAN COIL SCHEDULE\nMARK,GPM,WPD (FT)\nFC-1,2,5\nFC-2,3,6\nFC-12,4,7\n\n"
FOUR_PIPE = "MARK,CHW GPM,HW GPM\nAHU-1,40,12\n\n"


def gpm(imported):
    return {item.tag: round((item.design_flow_l_s or 0) / GPM, 3) for item in imported.site.equipment}


@pytest.fixture(params=["below", "above", "sheets"])
def read_both(request, read, tmp_path):
    """Read two tables from one text, in either order, or from two sheets."""

    def read_both(first, second):
        if request.param != "sheets":
            return read(f"{first}\n{second}" if request.param == "below" else f"{second}\n{first}")
        with xlsxwriter.Workbook(tmp_path / "b.xlsx") as workbook:
            for text in (first, second):
                sheet = workbook.add_worksheet()
                for number, line in enumerate(text.splitlines()):
                    sheet.write_row(number, 0, line.split(","))
        return updated_site(Site(), tmp_path / "b.xlsx")

    return read_both


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ("ROOM,MARK\n11,FC-A\n12,FC-B\n13,FC-A\n", {"11": 1.5, "12": 3, "13": 1.5}),
        ("UNIT TAG,ROOM,TYPE\nF1,Hall,FC-B\nF2,Hall,FC-A\nF3,Loft,fc-b\n", {"F1": 3, "F2": 1.5, "F3": 3}),
        ("APT,UNIT TYPE\n2A,FC-A\n2B,FC-A\n3A,FC-B\n", {"2A": 1.5, "2B": 1.5, "3A": 3}),
        ("MARK,TYPE\nU-1,FC-A\nU-2,FC-B\n", {"U-1": 1.5, "U-2": 3}),
        (
            "FLOOR,TAG\n1,FC-A\n1,FC-A\n2,FC-A\n2,FC-B\n",
            {"FC-A 1 #1": 1.5, "FC-A 1 #2": 1.5, "FC-A 2": 1.5, "FC-B 2": 3},
        ),
        ("ROOM,TYPE,GPM\n11,FC-A,1.7\n12,FC-B,\n", {"11": 1.7, "12": 3}),
    ],
)
def test_each_unit_of_a_list_takes_the_figures_of_its_type(units, expected, read_both):
    imported = read_both(TYPES, units)
    assert gpm(imported) == expected
    assert {round(item.design_dp_kpa / FT) for item in imported.site.equipment} == {4, 6}


def test_types_may_be_headed_type_and_have_two_coils(read_both):
    imported = read_both("TYPE,COOLING GPM,HEATING GPM\nA,3,1\nB,4,-\n", "TAG,ROOM,TYPE\nF-1,Hall,A\nF-2,Loft,B\n")
    assert gpm(imported) == {"F-1/cooling": 3, "F-1/heating": 1, "F-2": 4}


def test_a_type_with_no_unit_and_a_unit_with_no_type_are_named(read_both):
    imported = read_both(TYPES + "AHU-1,Z,30,9\n", "ROOM,MARK\n11,FC-A\n12,FC-A\n13,FC-C\n")
    assert gpm(imported) == {"11": 1.5, "12": 1.5, "AHU-1": 30}
    said = " ".join(imported.warnings)
    assert "no unit in the list is of type FC-B" in said and "no water flow is scheduled for FC-C" in said


def test_a_list_that_does_not_say_where_its_units_are_is_refused(read):
    with pytest.raises(Refused, match="'FC-A' is in row 6 too"):
        read(TYPES + "\nMARK,EWT (F)\nFC-A,140\nFC-A,140\n")


@pytest.mark.parametrize(
    "other",
    [
        "MARK,AHU,CFM\nV-1,AHU-1,400\nV-2,AHU-1,300\n",
        "MARK,UNIT,CFM\nSF-1,AHU-1,400\nRF-1,AHU-1,300\n",
        "MARK,SERVED BY,ROOM,CFM\nV-1,AHU-1,Hall,400\nV-2,AHU-1,Loft,300\n",
        "MARK,FAN,CFM\nAHU-1,SUPPLY,400\nAHU-1,RETURN,300\n",
    ],
)
def test_a_table_that_only_names_an_air_handler_is_no_list_of_them(other, read_both):
    assert gpm(read_both("MARK,GPM\nAHU-1,30\n", other)) == {"AHU-1": 30}


@pytest.mark.parametrize(
    "valves",
    [
        "CONTROL VALVE SCHEDULE\nTAG,UNIT SERVED,GPM,Cv,PD (PSI)\nV1,FC-1,2,1.2,3\nV2,FC 12 COIL,4,2,4\n",
        "TEMPERATURE CONTROL VALVE SCHEDULE\nVALVE,SERVICE,GPM,Cv\nV1,FC-1 COIL,2,1.2\nV2,FC-12 COIL,4,2\n",
        "CONTROL VALVES\nTAG,GPM,Cv\nCV-FC-1,2,1.2\nCV-FC-12,4,2\n",
        "FAN COIL CONTROL VALVE SCHEDULE\nMARK,GPM,Cv,MODEL\nFC-1,2,1.2,B209\nFC-12,4,2,B211\n",
        "VALVE SCHEDULE\nVALVE NO.,SERVICE,TYPE,MODEL,GPM,Cv\n1,FC-1,2-WAY,B209,2,1.2\n2,FC-12,2-WAY,B211,4,2\n",
        "CONTROL VALVE SCHEDULE\nMARK,EQUIPMENT,Cv\nFC-1-CV,FC-1,1.2\nFC-12-CV,FC-12,2\n",
    ],
)
def test_a_control_valves_row_belongs_to_the_unit_that_it_serves(valves, read_both):
    imported = read_both(COILS, valves)
    site = imported.site
    assert gpm(imported) == {"FC-1": 2, "FC-2": 3, "FC-12": 4}
    assert [site[tag].control_kv for tag in ("FC-1", "FC-12")] == pytest.approx([1.038, 1.73], rel=0.001)
    assert (site["FC-1"].design_dp_kpa, site["FC-1"].valve, site["FC-1"].location) == (
        pytest.approx(5 * FT),
        None,
        None,
    )


@pytest.mark.parametrize(("title", "kind"), [("PICV", "PIV"), ("FLOW LIMITER", "Flow limiter")])
def test_a_schedule_of_one_kind_of_valve_gives_the_kind_and_the_model(title, kind, read):
    site = read(f"{COILS}{title} SCHEDULE\nTAG,SERVES,MAKE,MODEL,SIZE,GPM\nV1,FC-1,Acme,Q,15,2\n").site
    assert (site["FC-1"].valve, site["FC-1"].valve_model, "V1" in site) == (kind, "Acme Q DN15", False)


@pytest.mark.parametrize("name", NAMED_VALVE_KINDS)
def test_each_named_kind_of_valve_is_read_as_itself(name, read):
    assert read(f"Tag,Valve,GPM\nA,{name.lower()},2\n").site["A"].valve == name


def test_valves_are_known_by_their_tags_too(read_both):
    assert gpm(read_both(COILS, "MARK,SERVES,GPM\nTV-1,FC-1,2\nTV-2,FC-2,3\n")) == {"FC-1": 2, "FC-2": 3, "FC-12": 4}


def test_a_valve_schedule_that_comes_later_adds_no_terminal(read):
    valves = "BALANCING VALVE SCHEDULE\nTAG,SERVES,MODEL,SIZE,GPM\nBV-1,FC-1,STAD,DN15,2\nBV-2,FC-2,STAD,DN20,3\n"
    imported = read(valves, site=read(COILS).site)
    assert gpm(imported) == {"FC-1": 2, "FC-2": 3, "FC-12": 4}
    assert [item.valve for item in imported.site.equipment] == ["STAD DN15", "STAD DN20", None]


def test_coils_that_come_after_their_valves_are_pointed_out(read):
    site = read("CONTROL VALVE SCHEDULE\nTAG,SERVES,GPM\nV1,FC-1,2\n").site
    assert "counted twice: V1 and FC-1" in " ".join(read(COILS, site=site).warnings)


@pytest.mark.parametrize(
    "rows",
    [
        "V1,AHU-1 CHW,40,20\nV2,AHU-1 HW,12,6\n",
        "V1,AHU-1,40,20\nV2,AHU-1,12,6\n",
        "V2,AHU-1 HEATING,,6\nV1,AHU-1 COOLING,,20\n",
    ],
)
def test_a_valve_finds_its_coil_by_service_or_by_flow(rows, read):
    site = read(f"{FOUR_PIPE}CONTROL VALVE SCHEDULE\nTAG,SERVES,GPM,Cv\n{rows}").site
    kv = {item.tag: item.control_kv for item in site.equipment}
    assert kv == pytest.approx({"AHU-1/cooling": 17.3, "AHU-1/heating": 5.19}, rel=0.001)


@pytest.mark.parametrize(
    ("rows", "added", "said"),
    [
        ("V1,FC-1,2.5\n", {}, "flow is not that of FC-1"),
        ('V1,"FC-1, FC-2",5\n', {}, "not that of one coil alone"),
        ("V1,FC-12,1.3\nV2,FC-12,2.7\n", {}, "share the flow of FC-12"),
        ("V1,FC-1,2\nV2,UH-1,1\n", {"V2": 1}, "made a terminal: V2"),
        ("FC1,LOBBY,9\n", {"FC1": 9}, "made a terminal: FC1"),
        ("V1,FC-1A,1\n", {"V1": 1}, "made a terminal: V1"),
        (
            "V1,FC-12,0.5\nV2,FC-12,0.6\nV3,FC-12,0.7\n",
            {"V1": 0.5, "V2": 0.6, "V3": 0.7},
            "made a terminal: V1, V2, V3",
        ),
    ],
)
def test_a_valve_that_does_not_fit_one_coil_is_pointed_out(rows, added, said, read):
    imported = read(f"{COILS}CONTROL VALVE SCHEDULE\nTAG,SERVES,GPM\n{rows}")
    assert gpm(imported) == {"FC-1": 2, "FC-2": 3, "FC-12": 4} | added
    assert said in " ".join([*imported.warnings, *imported.skipped])


def test_a_valve_gives_its_flow_to_a_unit_that_has_none(read):
    imported = read("MARK,GPM\nFC-1,2\nFC-2,\n\nCONTROL VALVES\nTAG,SERVES,GPM\nV2,FC-2,3\n")
    assert gpm(imported) == {"FC-1": 2, "FC-2": 3}


GLYCOL_COILS = "Tag,Fluid,GPM,EWT F,LWT F\nC-1,40% EG,10,40,50\nC-2,40% EG,5,40,50\n"


@pytest.mark.parametrize(
    ("pump", "links", "fahrenheit"),
    [
        ("PUMPS\nTag,GPM\nP-1,15\n", "Tag,Parent\nC-1,P-1\nC-2,P-1\n", 45),
        ("PUMPS\nTag,GPM,Fluid,Temp (F)\nP-1,15,Water,42\n", "Tag,Parent\nC-1,P-1\nC-2,P-1\n", 42),
        ("PUMPS\nTag,GPM\nP-9,15\n", "Tag,Type,Parent\nP-1,pump,\nR,branch,P-1\nC-1,,R\nC-2,,R\n", 45),
    ],
)
def test_coils_keep_their_glycol_when_they_are_given_a_pump(pump, links, fahrenheit, read):
    fluid = read(links, site=read(pump, site=read(GLYCOL_COILS).site).site).site.fluid("C-2")
    assert (fluid.label, fluid.celsius) == ("40 % ethylene glycol", pytest.approx((fahrenheit - 32) / 1.8))


def test_a_coil_that_joins_a_system_of_another_fluid_is_pointed_out(read):
    site = read("Tag,Type,Parent,GPM\nP-1,pump,,\nW-1,,P-1,3\n", site=read(GLYCOL_COILS).site).site
    imported = read("Tag,Parent\nC-1,P-1\n", site=site)
    assert imported.site.fluid("W-1").label == "water"
    assert "The fluid of C-1 was 40 % ethylene glycol" in " ".join(imported.warnings)


def test_glycol_in_one_table_does_not_hide_a_note_on_another(read):
    text = GLYCOL_COILS + "\nPUMPS\nTag,GPM\nP-1,2\nNOTE: 30% PG\n"
    assert any("speaks of glycol" in warning for warning in read(text).warnings)


def test_a_list_with_several_units_in_a_row_is_refused(read_both):
    with pytest.raises(Refused, match="but a row makes one unit"):
        read_both(TYPES, "UNIT NO,TYPE,BEDROOM\n101,FC-B,FC-A\n102,FC-B,FC-A\n103,FC-B,FC-A\n")


def test_a_list_that_is_not_understood_above_its_types_draws_a_warning(read):
    imported = read(f"WHERE,WHICH\n101,FC-B\n102,FC-A\n103,FC-B\n\n{TYPES}")
    assert "3 rows from here name the tags of the table below" in " ".join(imported.warnings)


@pytest.mark.parametrize("prefix", ["", "TYPE "])
def test_a_list_that_shortens_its_types_draws_a_warning(prefix, read_both):
    imported = read_both(TYPES, f"TAG,ROOM,TYPE\nU-1,11,{prefix}A\nU-2,12,{prefix}B\nU-3,13,{prefix}A\n")
    assert "FC-A, FC-B may be the types of the units listed" in " ".join(imported.warnings)
