"""Tables as engineers lay them out. By hand, 1 gpm is 0.0630902 l/s and 1 ft of water is 2.989067 kPa."""

import pytest

from tabtool.errors import Refused

GPM, FT = 0.0630902, 2.989067


def flows(imported):
    return {item.tag: imported.site.design_flow(item.tag) or 0 for item in imported.site.equipment}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Air beside water
        ("Ref,Air side,,Water side,\n,Flow (l/s),PD (Pa),Flow (l/s),PD (kPa)\nC1,450,60,0.3,12\n", {"C1": 0.3}),
        ("Ref,Flow (l/s),ESP (Pa),Water flow (l/s)\nC1,450,60,0.3\n", {"C1": 0.3}),
        ("MARK,AIRFLOW CFM,[L/s],GPM,[L/s]\nV-1,800,[380],2,[0.13]\n", {"V-1": 2 * GPM}),
        ("MARK,HEATING COIL,,,\n,CFM,L/s,GPM,L/s\nV-1,800,378,2,0.126\n", {"V-1": 2 * GPM}),
        ("Mark,Flow,Coil flow\nV-1,800 CFM,2 GPM\n", {"V-1": 2 * GPM}),
        ("Pos.;Luft;;Wasser;\n;m³/h;Pa;m³/h;kPa\n1.1;2.400;85;1,8;12\n", {"1.1": 0.5}),
        # Units in a row of their own, in the next column, or twice in a cell
        ("Tag,Flow,Pressure drop\n-,l/h,kPa\nA1,360,5\n", {"A1": 0.1}),
        ("Tag,Flow,Unit\nA1,360,l/h\nA2,2,gpm\n", {"A1": 0.1, "A2": 2 * GPM}),
        ("Tag,Flow GPM [L/s]\nA1,10 [0.63]\nA2,2 [0.13]\n", {"A1": 10 * GPM, "A2": 2 * GPM}),
        ("Tag,Flow L/s [GPM]\nA1,0.5 [8]\n", {"A1": 0.5}),
        ("Tag,Flow\nA1,2 gpm (0.13 l/s)\nA2,0133 l/h\nA3,1.5E-1 l/s\n", {"A1": 2 * GPM, "A2": 133 / 3600, "A3": 0.15}),
        ("Tag;Flow l/h\nA1;1.800E+03\nA2;1.440,0\n", {"A1": 0.5, "A2": 0.4}),
        ("Tag;Flow l/h\nA1;1 800\nA2;1'440,0\n", {"A1": 0.5, "A2": 0.4}),
        ("TAG,WATER,WATER\n,FLOW,PD\n,(GPM),(FT)\nA1,2,3\n", {"A1": 2 * GPM}),
        (",Design,Measured\nValve no,flow l/s,flow l/s\nV1,0.2,0.25\n", {"V1": 0.2}),
        ("TAG,MIN GPM,DESIGN GPM,MAX GPM\nB-1,10,40,90\n", {"B-1": 40 * GPM}),
        ("No.,Unit,GPM\n1,FCU-1,2\n2,FCU-2,3\n", {"FCU-1": 2 * GPM, "FCU-2": 3 * GPM}),
        (",WATER FLOW,\nMARK,(GPM),WPD (FT)\nA1,2,3\n", {"A1": 2 * GPM}),
        # Two coils
        (
            "Ref,CHW flow (l/s),LTHW flow (l/s)\nF1,0.2,0.05\nF2,0.3,\n",
            {"F1/cooling": 0.2, "F1/heating": 0.05, "F2": 0.3},
        ),
        ("Ref,Flow l/s (HTG / CLG)\nF1,0.05 / 0.2\nF2,- / 0.3\n", {"F1/cooling": 0.2, "F1/heating": 0.05, "F2": 0.3}),
        (
            "Ref,Service,Flow l/s\nF1,CHW,0.2\n,LTHW,0.05\nF2,CHW,0.3\n",
            {"F1/cooling": 0.2, "F1/heating": 0.05, "F2": 0.3},
        ),
        ("Ref,Flow (l/s),\n,Cooling,Heating\nF1,0.2,0.05\n", {"F1/cooling": 0.2, "F1/heating": 0.05}),
        ("Gerät;Kühlen;;Heizen;\n;kW;l/h;kW;l/h\nU1;2,5;360;1,2;72\n", {"U1/cooling": 0.1, "U1/heating": 0.02}),
        (
            "TAG,PREHEAT GPM,CHW GPM,REHEAT GPM\nAHU-1,1,3,2\n",
            {"AHU-1/preheat": GPM, "AHU-1/cooling": 3 * GPM, "AHU-1/reheat": 2 * GPM},
        ),
        ("TAG,DX COOLING,HOT WATER,\n,MBH,MBH,GPM\nU-1,36,20,2\n", {"U-1": 2 * GPM}),
        ("TAG,COOLING MBH,HEATING MBH,GPM\nU-1,36,20,2\n", {"U-1": 2 * GPM}),
        (
            "Cooling coils\nTag,GPM\nA-1,3\n\nHeating coils\nTag,GPM\nA-1,1\n",
            {"A-1/cooling": 3 * GPM, "A-1/heating": GPM},
        ),
        ("Tag,GPM\nCOOLING\nA-1,3\nHEATING\nA-1,1\n", {"A-1/cooling": 3 * GPM, "A-1/heating": GPM}),
        # Rows that are no equipment
        ("Tag,CFM,GPM\nV-1,400,1\nV-2,300,-\nV-3,200,N/A\n", {"V-1": GPM}),
        (
            "Tag,Room,GPM\nV-1,Spare,1\nV-2,Hall,2\n,,3\nV-3,Loft,1\nTOTAL,,4\n",
            {"V-1": GPM, "V-2": 2 * GPM, "V-3": GPM},
        ),
        ("Mark,GPM\nLevel 1,\nV-1,1\nLevel 1: 1,1\nRoof,\nV-2,2\nOverall,3\n", {"V-1": GPM, "V-2": 2 * GPM}),
        (
            "Pos;Raum;l/h\nErdgeschoss\nHK 1;Bad;36\n1. OG\nHK 2;entfällt;\nHK 3;Flur;72\nSumme;;108\n",
            {"HK 1": 0.01, "HK 3": 0.02},
        ),
        ("Tag,GPM\nV-1,1\nNOTES:\n1. PROVIDE A STRAINER, AND A DRAIN\n2.,SEE PLANS\n", {"V-1": GPM}),
        (
            "Project:,Riverside\nName:,Level 2\nTag,GPM\nV-1,1\nPage 1 of 2\nTag,GPM\nV-2,2\n",
            {"V-1": GPM, "V-2": 2 * GPM},
        ),
        ("Tag,GPM\nV-1,1\n\nFAN SCHEDULE\nTag,CFM\nEF-1,500\n", {"V-1": GPM}),
        ("Tag,GPM\nV-1,1\n\nRadiators\nRef,Room,Flow (l/h)\nR1,Hall,36\n", {"V-1": GPM, "R1": 0.01}),
        (
            "Tag,Type,Parent,GPM\nPump,pump,,\nW,branch,Pump,\nRiser,branch,W,\nTotal,terminal,Riser,1\n",
            {"Pump": 0, "W": GPM, "Riser": GPM, "Total": GPM},
        ),
        # Other kinds of text
        ("| Tag | GPM |\n|---|---|\n| V-1 | 1.5 |\n", {"V-1": 1.5 * GPM}),
        ("Tag       Room       Flow (l/s)\nFCU 1     Main hall  0,25\n", {"FCU 1": 0.25}),
        ('sep=;\n"Water\nflow\n(l/s)";"Equipment\ntag"\n0,25;V-1\n', {"V-1": 0.25}),
    ],
)
def test_the_water_flow_is_found(text, expected, read):
    assert flows(read(text)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("VAV SCHEDULE\nTag,Flow (l/s)\nV-1,250\n", "air or water"),
        ("Tag,Flow (m³/h),ESP (Pa)\nV-1,250,80\n", "air or water"),
        ("Tag,Flow (l/s),Duty (kW),EWT (°C)\nV-1,250,2,70\n", "far too much water"),
        ("Tag,CFM\nV-1,250\n", "no column gives a water flow"),
        ("Tag,MAX GPM,MIN GPM\nB-1,90,10\n", "no column gives a water flow"),
        ("Tag,COIL A,COIL B\n,GPM,GPM\nU-1,2,3\n", "says the same"),
        ("Tag,GPM,HEATING GPM\nU-1,2,3\n", "other flows name their coil"),
        ("Tag,GPM\nP-1,(2) @ 10.0\n", "not a number"),
        ("Tag,GPM\nP-1,120/98\n", "not one number"),
        ("Tag,GPM\nP-1,2-3\n", "not a number"),
        ("Tag,GPM\nP-1,2 x 10\n", "row 2"),
        ("Tag,GPM\nP-1,[4]\n", "not a number"),
        ("Tag,GPM\nV-1,1\nV-2,1.2.3\n", "row 3.*--skip-row"),
        ("Tag,Parent,GPM\nV-1,,1\nV-2,,\n", "V-2 needs a design flow"),
        ("Tag,GPM\nV-1,1\n,7\n", "figures but no tag"),
        ("Tag,Parent,Flow (l/s),WPD\nV-1,,1,3\n", "has no unit"),
        ("Tag,Model,GPM\nP-1,X4,81.2\nP-1,X5,71\n", "in row 2 too"),
        ("Tag,GPM\nV-1,1\nTag,GPM\nV-1,2\n", "in row 2 too"),
        ("Tag,GPM,Room\nV-1,1,Hall\nV-2,1,5,\n", "more cells than the header"),
        ("Tag   Room   GPM   WPD (ft)\nV-1   Hall   1   2\nV-2          1   2\n", "spaces alone"),
        ("Tag,GPM\nV-1,1\n\nPompes\nRepère,Débit\nP-1,20\n", "row 5"),
        ("4. OG;;WE 14;;WE 15\n;;HK 2;;HK 1\n;;0133 l/h;;0087 l/h\n;;04,34 kW;;DN 12\n", "diagram"),
        ("Tag,FCU-1,FCU-2\nDébit,2,3\n", "across the top"),
        ("Tag,Parent,Fluid,GPM\nB,,,\nX,B,30% PG,1\nY,B,40% PG,1\n", "differs from row 3"),
        ("Tag,GPM\n" + "A,1\n" * 102_000, "over 100,000 rows"),
    ],
    ids=lambda value: value[:30],
)
def test_what_could_be_misread_is_refused(text, said, read):
    with pytest.raises(Refused, match=said):
        read(text)


def test_faults_of_every_kind_are_told_at_once(read):
    with pytest.raises(Refused) as refusal:
        read("Tag,Parent,GPM\nA1,,x\nA2,Z,1\nA2,,1\nB1,B2,\nB2,B1,\nA3,,\n", "Model,Setting,Kv\nX,1,2\nX,2,1\nX,3,3\n")
    faults = ("must rise", "not a number", "no 'Z'", "row 3 too", "feed each other", "A3 needs")
    assert [fault for fault in faults if fault not in str(refusal.value)] == []
    assert len(str(refusal.value).splitlines()) == len(faults)


def test_every_row_is_imported_or_listed_with_its_reason(read):
    imported = read("Coils\nTag,GPM,Notes\nLevel 1,,\nV-1,1,\nV-2,2,DELETED\nV-3,-,\nTotal,1,\nNotes:,,\n")
    reasons = [line.partition("row ")[2].partition(" (")[0] for line in imported.skipped]
    assert reasons == [
        "1: a title or note above the header",
        "3: a subheading",
        "5: marked DELETED",
        "6: it has no water coil",
        "7: a total",
        "8: a note",
    ]


@pytest.mark.parametrize(
    ("header", "cell", "ceiling"),
    [("MAX WPD (FT)", "5", True), ("WPD (FT)", "≤ 5", True), ("WPD", "5 ft max", True), ("WPD (FT)", "5", False)],
)
def test_a_maximum_drop_is_kept_as_a_ceiling(header, cell, ceiling, read):
    item = read(f"Tag,GPM,{header}\nV-1,1,{cell}\n").site["V-1"]
    assert (item.design_dp_kpa, item.dp_is_ceiling, item.max_dp_kpa) == (pytest.approx(5 * FT), ceiling, None)


def test_an_air_drop_is_never_the_coils(read):
    site = read("Tag,Airflow (l/s),Pressure drop (Pa),Water flow (l/s)\nV-1,200,60,0.1\n").site
    assert site["V-1"].design_dp_kpa is None


# CoolProp: water at 70 °C is 977.8 kg/m³ and 4,190 J/(kg·K), and at 50 °C 988.0 and 4,181.
@pytest.mark.parametrize(
    ("text", "flow"),
    [
        ("Tag,Flow (kg/s),Flow/Return (°C)\nR1,0.5,80/60\n", 0.5 / 0.9778),
        ("Tag,Flow,EWT °C,LWT °C\nR1,1800 kg/h,80,60\n", 0.5 / 0.9778),
        ("Tag,Load (kW),EWT (°C),ΔT (K)\nR1,10,80,20\n", 10 / (0.9778 * 4.190 * 20)),
        ("Tag,Load (kW),EWT,LWT\nR1,10,80,60\n", 10 / (0.9778 * 4.190 * 20)),
        ("Vorlauf: 55 C\nRücklauf:;45 °C\nPos.;Heizlast [W]\nR1;1.234,5\n", 1.2345 / (0.9880 * 4.181 * 10)),
    ],
)
def test_mass_flow_and_load_take_the_fluid_at_its_mean_temperature(text, flow, read):
    assert flows(read(text)) == {"R1": pytest.approx(flow, rel=0.002)}


def test_cooling_and_heating_coils_make_a_system_each(read):
    site = read("TAG,COOLING,,HEATING,\n,GPM,EWT F,GPM,EWT F\nF-1,3,44,1,140\n").site
    assert {name: round(fluid.celsius, 1) for name, fluid in site.systems.items()} == {"Cooling": 6.7, "Heating": 60}
    assert (site.service("F-1/heating"), site["F-1/heating"].system) == ("heating", "Heating")


def test_the_fluid_is_taken_from_a_cell_and_only_pointed_out_in_a_note(read):
    assert read("Tag,Fluid,GPM\nC-1,30% PG @ 30°F,9\n").site.fluid("C-1").label == "30 % propylene glycol"
    noted = read("Tag,GPM\nC-1,9\nNotes: select with 40% glycol\n")
    assert noted.site.fluid("C-1").label == "water" and any("row 3 speaks of glycol" in w for w in noted.warnings)


@pytest.mark.parametrize("glycol", ["30% P.G.", "25 % M.E.G", "30%EG"])
def test_glycol_in_a_note_is_pointed_out_however_it_is_abbreviated(glycol, read):
    assert any("speaks of glycol" in w for w in read(f"Tag,GPM\nC-1,9\nNotes: water is {glycol}\n").warnings)


@pytest.mark.parametrize(
    ("header", "doubted"),
    [
        ("Ref,Flow (l/s),Total circuit resistance (kPa)", True),
        ("DRV Ref,Flow (l/s),Design PD (kPa)", True),
        ("Valve tag,Flow (l/s),Coil PD (kPa)", False),
        ("Ref,Flow (l/s),PD (kPa)", False),
    ],
)
def test_a_drop_that_may_be_more_than_the_coils_is_pointed_out(header, doubted, read):
    assert any("coil's own drop" in w for w in read(f"{header}\nC-1,0.2,42\n").warnings) == doubted


def test_total_capacity_gives_the_flow_and_sensible_does_not(read):
    site = read("MARK,COOLING COIL,,,\n,SC (MBH),TC (MBH),EWT (F),LWT (F)\nFC-1,27,36,44,56\n").site
    assert site["FC-1"].design_flow_l_s == pytest.approx(36000 / (500 * 12) * 0.0630902, rel=0.01)


def test_a_unit_is_continued_in_a_second_table(read):
    item = read("Mark,Room,GPM\nA-1,Hall,2\n\nSchedule, continued\nMark,WPD (ft),EWT F\nA-1,3,140\n").site["A-1"]
    assert (item.location, item.design_dp_kpa, item.water_in_degc) == ("Hall", pytest.approx(3 * FT), 60)


def test_pumps_are_known_by_their_title_or_head_and_heat_pumps_are_not(read):
    site = read("Pumpenliste\nPos;m³/h;Förderhöhe m\nU1;3,6;5\nHeat pump schedule\nTag;GPM\nHP-1;6\n").site
    assert (site["U1"].type, site["U1"].design_dp_kpa, site["HP-1"].type) == (
        "pump",
        pytest.approx(49.03, abs=0.01),
        "terminal",
    )
    assert read("Tag,GPM,Head (ft)\nCHWP-1,80,40\n").site["CHWP-1"].type == "pump"


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ("CIRCULATORS", "pump"),
        ("Riverside pump schedule", "pump"),
        ("Pump room", "terminal"),
        ("Pump: Acme", "terminal"),
    ],
)
def test_only_a_heading_of_pumps_makes_pumps(line, kind, read):
    for text in (f"{line}\nTag,GPM\nX1,80\n", f"Tag,GPM\n{line}\nX1,80\n"):
        assert read(text).site["X1"].type == kind


def test_a_label_does_not_hide_the_column_beside_it(read):
    assert read(",WATER FLOW,\nMARK,(GPM),WPD (FT)\nA1,2,3\n").site["A1"].design_dp_kpa == pytest.approx(3 * FT)


def test_make_model_and_size_name_a_valve(read):
    site = read("Pos.;Fabrikat;Typ;DN;Soll [l/h];Ist [l/h]\nV1;IMI TA;STAD;15;360;400\nV2;Acme;Wandgerät;20;72;\n").site
    assert (site["V1"].valve, site["V1"].design_flow_l_s, site["V2"].valve) == ("STAD DN15", 0.1, None)


def test_a_column_that_is_only_guessed_at_is_pointed_out(read):
    assert any("taken for Design flow (gpm)" in warning for warning in read("Tag,Evaporator GPM\nA,2\n").warnings)


@pytest.mark.parametrize(
    ("text", "mapping", "expected"),
    [
        ("Tag,Flow\nA1,2\n", {"flow": "gpm"}, {"A1": 2 * GPM}),
        ("Repère;Débit (l/h)\nA1;360\n", {"Repère": "Tag", "Débit": "Design flow"}, {"A1": 0.1}),
        ("Repère;Débit (l/h)\nA1;360\n", {"A": "Tag", "B": "Design flow"}, {"A1": 0.1}),
        ("A1,0.1\nA2,0.2\n", {"A": "tag", "B": "Flow (l/s)"}, {"A1": 0.1, "A2": 0.2}),
        ("Tag,GPM,GPM\nU,2,1\n", {"B": "Cooling flow", "C": "Heating flow"}, {"U/cooling": 2 * GPM, "U/heating": GPM}),
        ("Tag,GPM,WPD\nU,2,see note\n", {"WPD": "ignore"}, {"U": 2 * GPM}),
        ("Tag,GPM,Max GPM\nU,2,3\n", {"C": "Design flow"}, {"U": 3 * GPM}),
        ("Tag,Strang,l/s\nH1,S1,1\nH2,S1,2\n", {"Strang": "New branch"}, {"S1": 3, "H1": 1, "H2": 2}),
    ],
)
def test_the_mapping_can_be_corrected(text, mapping, expected, read):
    assert flows(read(text, mapping=mapping)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("mapping", "said"), [({"Debit": "Flow"}, "no column 'Debit'"), ({"B": "Flwo"}, "not a column")]
)
def test_a_mistyped_mapping_is_refused(mapping, said, read):
    with pytest.raises(Refused, match=said):
        read("Tag,GPM\nA1,2\n", mapping=mapping)


@pytest.mark.parametrize(
    "valves",
    [
        "Ventildaten\n\nVentiltyp;Voreinstellung;kv-Wert [m³/h]\nAcme DN20;1;0,5\n;2;1,5\n",
        "VALVE MODEL\tSIZE\tHANDWHEEL (TURNS)\tKV\nAcme\t20\t1\t.5\n\t\t2\t1.5\n",
        "Model,Setting,Kv\n,-,-\nAcme DN20,1,0.5\nAcme DN20,2,1.5\n",
        "Kv by turns\nModel,1,2\nAcme DN15,0.2,0.9\nAcme DN20,0.5,1.5\n",
        "Kv values\nTurns,Acme DN15,Acme DN20\n1,0.2,0.5\n2,0.9,1.5\n",
    ],
)
def test_valve_tables_come_in_many_forms(valves, read):
    (model,) = read("Tag,Valve,GPM\nA,Acme DN20,2\n", valves).site.models_of("A")
    assert model.table == ((1, 0.5), (2, 1.5))


def test_a_grid_that_does_not_say_kv_or_cv_is_refused(read):
    with pytest.raises(Refused, match="Kv or Cv"):
        read("Tag,Valve,GPM\nA,Acme,2\n", "Model,1,2\nAcme,0.5,1.5\n")
