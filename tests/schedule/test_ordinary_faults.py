"""What engineers' tables ordinarily hold, that must neither be misread nor stop the file.

By hand, 1 gpm is 0.0630902 l/s, 1 cfm 0.471947 l/s, and 1 ft of water 2.989067 kPa.
"""

import pytest

from tabtool.errors import Refused
from tabtool.schedule.summary import sections
from tabtool.units import UnitSystem

GPM, CFM, FT = 0.0630902, 0.471947, 2.989067


def gpm(imported):
    return {item.tag: round((item.design_flow_l_s or 0) / GPM, 3) for item in imported.site.equipment}


def told(imported):
    return " ".join([*imported.warnings, *imported.skipped])


@pytest.mark.parametrize(
    "other",
    [
        "OA CFM",
        "MIN. O.A. (CFM)",
        "OUTSIDE AIR (CFM)",
        "OSA CFM",
        "DESIGN OUTDOOR AIRFLOW CFM",
        "VENTILATION CFM",
        "EXHAUST CFM",
        "FRESH AIR CFM",
        "OUTDOOR CFM",
        "RETURN AIR CFM",
    ],
)
def test_only_the_air_through_the_coil_is_its_airflow(other, read):
    assert read(f"TAG,{other},SUPPLY CFM,GPM\nU-1,100,900,2\n").site["U-1"].airflow_l_s == pytest.approx(900 * CFM)
    assert read(f"TAG,{other},GPM\nU-1,100,2\n").site["U-1"].airflow_l_s is None


@pytest.mark.parametrize("group", ["OUTSIDE AIR", "VENTILATION", "EXHAUST FAN", "RELIEF FAN", "Außenluft"])
def test_a_group_of_other_air_gives_no_airflow_and_hides_no_water(group, read):
    item = read(f"TAG,{group},,\n,CFM,EAT (F),GPM\nU-1,100,10,2\n").site["U-1"]
    assert (item.airflow_l_s, item.air_in_degc, item.design_flow_l_s) == (None, None, pytest.approx(2 * GPM))


@pytest.mark.parametrize(
    "table",
    [
        "TAG,FAN WATTS,GPM\nU-1,120,2",
        "TAG,WATTS,GPM\nU-1,120,2",
        "TAG,BLOWER,,COIL\n,W,RPM,GPM\nU-1,120,900,2",
        "TAG,SUPPLY FAN,COIL\n,KW,GPM\nU-1,1.2,2",
        "TAG,AUX HEAT KW,GPM\nU-1,3,2",
        "Ref,Fan (W),Water flow (l/s)\nU-1,45,0.1",
        "Ref,Water flow (l/s),Volts,W\nU-1,0.1,230,45",
        "Pos;Ventilator Leistung [W];Wasser l/h\nU-1;45;360",
    ],
)
def test_electric_power_is_no_load(table, read):
    assert read(table).site["U-1"].load_kw is None


@pytest.mark.parametrize(
    ("table", "kw"),
    [
        ("TAG,FAN WATTS,MBH,GPM\nU-1,120,20,2", 5.861),
        ("TAG,CAPACITY (KW),GPM\nU-1,6,2", 6),
        ("Ref,Fan coil duty (kW),Water flow (l/s)\nU-1,2,0.1", 2),
        ("Ref,Water flow (l/s),Volts,Heating kW\nU-1,0.1,230,4", 4),
    ],
)
def test_a_coils_load_is_still_read(table, kw, read):
    assert read(table).site["U-1"].load_kw == pytest.approx(kw, rel=0.001)


@pytest.mark.parametrize(
    "header",
    [
        "HEAD (FT/HD)",
        "HEAD FT.-HD.",
        "TOTAL HEAD (FT. OF HD.)",
        "T.D.H. (FEET)",
        "HEAD (FT./W.G.)",
        "PUMP HEAD FT/H2O",
        "FT./HD.",
        "HEAD",
        "TDH",
        "HEAD (FT OF FLUID)",
        "TOTAL DYNAMIC HEAD (FT.)",
        "FEET OF HEAD",
    ],
)
def test_a_pumps_head_is_read_however_feet_are_written(header, read):
    assert read(f"PUMPS\nMARK,GPM,{header}\nP-1,50,35\n").site["P-1"].design_dp_kpa == pytest.approx(35 * FT)


def test_a_head_that_is_not_understood_is_pointed_out(read):
    assert "no head was read" in told(read("PUMPS\nMARK,GPM,HEAD (FATHOMS)\nP-1,50,6\n"))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *((header, "140") for header in ("TEMP.", "OPERATING TEMP (F)", "WATER TEMP °F", "PUMPING TEMPERATURE")),
        *((header, "140") for header in ("LIQUID TEMP", "SYSTEM TEMP (DEG F)")),
        ("FLUID", "WATER @ 140°F"),
    ],
)
def test_a_pumps_temperature_is_that_of_its_system(header, cell, read):
    assert read(f"MARK,GPM,HEAD (FT),{header}\nP-1,50,35,{cell}\n").site.fluid("P-1").celsius == pytest.approx(60)


@pytest.mark.parametrize("table", ["MARK,GPM,TEMP (F)\nP-1,2,140", "PUMPS\nMARK,GPM,MAX TEMP (F)\nP-1,2,225"])
def test_other_temperatures_are_not_the_systems(table, read):
    assert read(table).site.fluid("P-1").celsius == pytest.approx(15.6, abs=0.1)


@pytest.mark.parametrize(
    "cell", ["SEE NOTE 4", "NOTE 1", "TBD", "T.B.D.", "VARIES", "BY OTHERS", "(3)", "*", "", "AS SHOWN", "2.5 MIN"]
)
def test_a_row_with_no_flow_is_named_and_the_rest_are_imported(cell, read):
    imported = read(f"MARK,ROOM,GPM\nU-1,A,1\nU-2,B,{cell}\nU-3,C,3\n")
    assert gpm(imported) == {"U-1": 1, "U-3": 3}
    assert "no design flow could be read: U-2." in " ".join(imported.warnings) and "row 3" in imported.skipped[0]


def test_one_coil_of_two_may_lack_its_flow(read):
    imported = read("MARK,CHW GPM,HW GPM\nU-1,3,SEE NOTE 2\n")
    assert gpm(imported) == {"U-1/cooling": 3} and "U-1/heating" in told(imported)


def test_a_figure_that_cannot_be_read_leaves_the_jobs_own(read):
    imported = read("MARK,GPM\nU-1,SEE NOTE 2\n", site=read("MARK,GPM\nU-1,2\n").site)
    assert gpm(imported) == {"U-1": 2} and "SEE NOTE 2" in told(imported)


@pytest.mark.parametrize(
    ("header", "cell"),
    [("WPD (FT)", "SEE NOTE 4"), ("WPD (FT)", "3-5"), ("EWT (F)", "180/140"), ("MBH", ">12"), ("CAPACITY", "12")],
)
def test_an_optional_cell_that_cannot_be_read_is_left_out(header, cell, read):
    imported = read(f"MARK,GPM,{header}\nU-1,2,{cell}\n")
    item = imported.site["U-1"]
    assert (item.design_dp_kpa, item.water_in_degc, item.load_kw) == (None, None, None)
    assert gpm(imported) == {"U-1": 2} and f"'{cell}'" in told(imported)


@pytest.mark.parametrize("cell", ["<5' W.C.", "< 5 FT. W.G.", "5' MAX", "≤5’ WC", "<5"])
def test_a_drop_under_five_feet_is_a_ceiling(cell, read):
    item = read(f"MARK,GPM,WPD\nU-1,2,{cell}\n").site["U-1"]
    assert (item.design_dp_kpa, item.dp_is_ceiling) == (pytest.approx(5 * FT), True)


@pytest.mark.parametrize(
    "legend",
    [
        "HW,HOT WATER,\n",
        "LEGEND:,,\nPG,,30% PROPYLENE GLYCOL\nW,,WATER\n",
        "\nN.C.,NORMALLY CLOSED,\n*,FUTURE UNIT,\n",
        "E,EXISTING,\nN,,NEW\n",
        "A1,PROVIDE WITH VALVE PACKAGE,\n",
    ],
)
def test_a_legend_is_skipped(legend, read):
    imported = read(f"MARK,ROOM,GPM\nU-1,Hall,1\nU-2,Loft,2\n{legend}")
    assert gpm(imported) == {"U-1": 1, "U-2": 2} and len(imported.skipped) == len(legend.strip().splitlines())


@pytest.mark.parametrize(
    ("rows", "taken"),
    [
        ("C-1,SELECTION,81.2\nC-1,OPERATING,71\n", 71),
        ("C-1,SUMMER,5\nC-1,WINTER,9\n", 9),
        ("C-1,DESIGN,9\n,MAXIMUM,12\n", 9),
        ("C-1,A,7\nC-1,B,7\n", 7),
    ],
)
def test_a_coil_at_two_duties_is_taken_once(rows, taken, read):
    imported = read(f"MARK,REMARKS,GPM\n{rows}C-2,,1\n")
    assert (
        gpm(imported) == {"C-1": taken, "C-2": 1}
        and len(imported.skipped) == 1
        and "C-1" in " ".join(imported.warnings)
    )


def test_one_tag_in_two_rooms_is_refused(read):
    with pytest.raises(Refused, match="in row 2 too"):
        read("MARK,ROOM,GPM\nC-1,Hall,2\nC-1,Loft,2\n")


TWO_TABLES = "MARK,GPM\nA-1,1\nA-2,1.2.3\n\nMARK,GPM\nB-1,2\nB-2,3\n"


@pytest.mark.parametrize("names", [["3", "7"], ["a-2", "B-2"], ["1!3", "2!B-2"]])
def test_a_row_can_be_skipped_by_its_number_or_its_tag(names, read):
    imported = read(TWO_TABLES, skip_rows=names)
    assert gpm(imported) == {"A-1": 1, "B-1": 2} and told(imported).count("as asked") == 2


def test_a_table_can_be_chosen(read):
    imported = read(TWO_TABLES, tables=[2])
    assert gpm(imported) == {"B-1": 2, "B-2": 3} and "table 1, of 2 rows" in imported.skipped[0]


@pytest.mark.parametrize(
    ("options", "said"), [({"skip_rows": ["A-9"]}, "no row 'A-9'"), ({"tables": [3]}, "no table 3")]
)
def test_a_row_or_table_that_is_not_there_is_refused(options, said, read):
    with pytest.raises(Refused, match=said):
        read(TWO_TABLES, **options)


@pytest.mark.parametrize(
    "table",
    [
        "UNIT,COIL,RETURN FAN\n,GPM,DRIVE\nU-1,2,DIRECT",
        "UNIT,COIL,RETURN AIR\n,GPM,TYPE\nU-1,2,DUCTED",
        "UNIT,GPM,RETURN\nU-1,2,BOTTOM",
        "UNIT,GPM,RETURN TYPE,BYPASS\nU-1,2,PLENUM,YES",
    ],
)
def test_the_return_of_air_is_not_that_of_the_pipes(table, read):
    item = read(table).site["U-1"]
    assert (item.reverse_return, item.bypass) == (False, None)


@pytest.mark.parametrize(
    ("table", "units"),
    [
        ("MARK,CFM,FLOW,WPD\nU-1,400,2,3", ["gpm", "ft"]),
        ("MARK,MBH,WATER FLOW,WATER PD\nU-1,20,2,3", ["gpm", "ft"]),
        ("MARK,EWT (°F),FLOW,PD\nU-1,180,2,3", ["gpm", "ft"]),
        ("PUMPS\nMARK,FLOW,HEAD (FT)\nU-1,2,3", ["gpm"]),
    ],
)
def test_bare_columns_of_an_inch_pound_table_take_its_units_and_say_so(table, units, read):
    imported = read(table)
    assert (gpm(imported), imported.site["U-1"].design_dp_kpa) == ({"U-1": 2}, pytest.approx(3 * FT))
    assert all(f": {unit} was taken" in told(imported) for unit in units)


@pytest.mark.parametrize(
    "table",
    ["MARK,FLOW,EWT (°C)\nU-1,2,70", "MARK,FLOW,MBH,PD (kPa)\nU-1,2,20,9", "MARK,FLOW,ESP (IN WG),MBH\nU-1,200,1,9"],
)
def test_a_bare_flow_is_not_guessed_at_in_any_other_table(table, read):
    with pytest.raises(Refused, match="no unit"):
        read(table)


@pytest.mark.parametrize("table", ["MARK,CFM,GPM,PD\nU-1,400,2,0.3", "MARK,Flow (l/s),WPD\nU-1,0.2,9"])
def test_a_bare_drop_that_is_in_doubt_is_left_out(table, read):
    assert read(table).site["U-1"].design_dp_kpa is None


@pytest.mark.parametrize(
    "text",
    [
        ",GPM,EWT\nU-1,1,140\nU-2,2,140\n",
        "HEATER SCHEDULE\n,ROOM,GPM\nU-1,Hall,1\nU-2,Loft,2\n",
        ",HEATING COIL,\n,GPM,EWT\nU-1,1,140\nU-2,2,140\n",
        ",,GPM\n1,U-1,1\n2,U-2,2\n",
        "MARK,Flow (l/s)\nU-1,0.0630902\n\n,GPM\nU-2,2\n",
    ],
)
def test_the_column_of_tags_may_have_no_header(text, read):
    imported = read(text)
    assert gpm(imported) == {"U-1": 1, "U-2": 2} and "taken for the tags" in told(imported)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("MARK,U-1,U-2\nROOM,Hall,Loft\nCFM,400,600\nGPM,1,2\n", {"U-1": 1, "U-2": 2}),
        ("MARK,U-1,U-2,REMARKS\nGPM,1,2,AT DESIGN\n", {"U-1": 1, "U-2": 2}),
        ("Coil data\n;;U-1;U-2\nFlow;gpm;1;2\nEWT;°F;140;140\n\nNotes: none\n", {"U-1": 1, "U-2": 2}),
        ("TAG,AHU-1\nCOOLING COIL,\nGPM,30\nHEATING COIL,\nGPM,9\n", {"AHU-1/cooling": 30, "AHU-1/heating": 9}),
        ("TAG,,AHU-1\nCOOLING,GPM,30\n,EWT,44\nHEATING,GPM,9\n", {"AHU-1/cooling": 30, "AHU-1/heating": 9}),
        ("MARK,U-1,U-2\nGPM,1,2\n\nPUMPS\nMARK,GPM\nP-1,3\n", {"U-1": 1, "U-2": 2, "P-1": 3}),
        ("PUMPS\nMARK,GPM\nP-1,3\n\nMARK,U-1,U-2\nGPM,1,2\n", {"U-1": 1, "U-2": 2, "P-1": 3}),
    ],
)
def test_a_table_may_have_its_units_across_the_top(text, expected, read):
    assert gpm(read(text)) == expected


@pytest.mark.parametrize("header", ["MARK,,GPM\nTYPE,NO.,", "MARK,,GPM", "SYMBOL,NO.,GPM"])
def test_a_tag_may_have_its_letters_and_its_number_apart(header, read):
    assert gpm(read(f"{header}\nUH,1,2\nUH,2,3\nCUH,1,1\n")) == {"UH-1": 2, "UH-2": 3, "CUH-1": 1}


@pytest.mark.parametrize("header", ["GADGET,Flow (l/s)", "ROOM,Flow (l/s)"])
def test_a_further_table_with_no_tags_is_pointed_out_and_not_read_as_the_first(header, read):
    imported = read(f"MARK,GPM\nU-1,1\n\n{header}\nX1,2\nX2,3\n")
    assert gpm(imported) == {"U-1": 1} and "row 4: it was not read" in " ".join(imported.warnings)


@pytest.mark.parametrize("other", ["CONDENSER", "ECONOMIZER"])
def test_a_second_stream_of_water_is_not_preferred_to_the_first(other, read):
    with pytest.raises(Refused, match="says the same"):
        read(f"MARK,EVAPORATOR,{other}\n,GPM,GPM\nCH-1,200,250\n")


def test_a_head_may_stand_under_capacity(read):
    assert read("PUMPS\nMARK,CAPACITY,\n,GPM,FT. HD.\nP-1,50,35\n").site["P-1"].design_dp_kpa == pytest.approx(35 * FT)


def test_a_fault_in_a_turned_table_names_its_own_cell(read):
    with pytest.raises(Refused, match="column C, row 4 'GPM'"):
        read("Coils\nMARK,U-1,U-2\nROOM,Hall,Loft\nGPM,1,2..5\n")


def test_gallons_an_hour_and_megawatts(read):
    item = read("Tag,Flow (GPH),Load (MW)\nU-1,120,0.006\n").site["U-1"]
    assert (item.design_flow_l_s, item.load_kw) == pytest.approx((2 * GPM, 6))
    assert gpm(read("Tag,GPH,GPM\nB-1,14,90\n")) == {"B-1": 90}


# By hand, 10 MBH at a drop of 20 °F takes about 1 gpm.
@pytest.mark.parametrize(
    ("mbh", "flow", "is_told"),
    [(12, 1.0, False), (13, 2.0, False), (1.5, 0.5, False), (3, 1.0, False), (30, 1.0, True), (12, 12, True)],
)
def test_only_a_slip_between_load_and_flow_would_spoil_a_run(mbh, flow, is_told, read):
    imported = read(f"MARK,MBH,GPM,EWT (F),LWT (F)\nU-1,{mbh},{flow},160,140\n")
    assert ("Would spoil a run" in dict(sections(imported, UnitSystem.IP))) == is_told


@pytest.mark.parametrize(
    ("header", "cells"),
    [("% GLYCOL,GLYCOL TYPE", "40,ETHYLENE"), ("FLUID TYPE,PERCENT GLYCOL", "EG,40"), ("FLUID,GLYCOL", "EG,40%")],
)
def test_a_glycol_and_its_strength_may_have_a_column_each(header, cells, read):
    (fluid,) = read(f"TAG,GPM,{header}\nC-1,10,{cells}\n").site.systems.values()
    assert (fluid.name, fluid.percent) == ("ethylene-glycol", 40)


def test_total_watts_beside_gpm_are_no_load(read):
    assert read("TAG,TOTAL WATTS,GPM\nU-1,100,2\n").site["U-1"].load_kw is None


def test_a_fans_flow_with_no_unit_does_not_stop_the_file(read):
    imported = read("TAG,GPM\nU-1,2\n\nEXHAUST FAN SCHEDULE\nTAG,FLOW,ESP\nEF-1,400,0.5\n")
    assert gpm(imported) == {"U-1": 2}
    assert "EF-1" in told(imported)


def test_a_regulating_valve_is_known_beside_a_column_of_sizes(read):
    item = read("Tag,Valve,Size,Flow (l/h)\nHK-1,RA-DV head off,15,60\n").site["HK-1"]
    assert item.working_range_kpa == (10, 60)


@pytest.mark.parametrize(
    "headers", ["EXT. HEAD (FT),OPER. TEMP (F)", "HEAD PRESSURE (FT),AVG. TEMP (F)", "PRESS. (FT. HD),TEMP"]
)
def test_a_pumps_head_and_temperature_may_be_abbreviated(headers, read):
    site = read(f"PUMPS\nTAG,GPM,{headers}\nP-1,100,60,140\n").site
    assert (site["P-1"].design_dp_kpa, site.fluid("P-1").celsius) == pytest.approx((60 * FT, 60))


def test_watts_beside_a_speed_are_no_load(read):
    assert read("Ref,Water flow (l/s),Watts,RPM\nU-1,0.1,100,900\n").site["U-1"].load_kw is None
