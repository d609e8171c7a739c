"""Invented schedules in US, UK and German styles, and what an engineer would read in each.

By hand, 1 gpm is 0.0630902 l/s, 1 ft of water 2.989067 kPa, 1 psi 6.894757 kPa, and Cv 1 is Kv 0.865.
"""

import pytest

from tabtool.errors import Refused

GPM, FT, PSI = 0.0630902, 2.989067, 6.894757
FLOW, DP = "design_flow_l_s", "design_dp_kpa"

SCHEDULES = {
    "VAV reheat": (
        "TAG,COOLING CFM,REHEAT CFM,REHEAT MBH,EWT,WTD,GPM,WPD FT,CONTROL VALVE,BRANCH PIPE SIZE\n"
        'TU-1,700,350,15.1,140,20,1.5,1.2,2-WAY,3/4"\nTU-2,1100,550,23.8,140,20,2.4,2.2,3-WAY,3/4"\n',
        {
            "TU-1": {FLOW: 1.5 * GPM, "bypass": None, "water_out_degc": 48.89, "airflow_l_s": 165.2},
            "TU-2": {DP: 2.2 * FT, "bypass": "three-way", "pipe_size_m": 0.01905},
        },
    ),
    "control valves": (
        "CONTROL VALVE SCHEDULE\nVALVE TAG,TYPE,FLOW (GPM),VALVE Cv,VALVE SIZE (IN),LINE SIZE (IN),PD (PSI),"
        "CLOSE-OFF PRESSURE (PSI)\nCV-1,3-WAY MIXING,26,16,1-1/4,2,2.6,200\n",
        {
            "CV-1": {"control_kv": 13.84, "control_size_m": 0.03175, "pipe_size_m": 0.0508, DP: None}
            | {"close_off_kpa": 200 * PSI, "bypass": "three-way", "valve": None}
        },
    ),
    "a note on control valves": (
        "All control valves by the BMS contractor\nRef,Size,Flow (l/s),PD (kPa)\nFCU-1,2,0.1,12\n",
        {"FCU-1": {DP: 12, "control_size_m": None}},
    ),
    "cartridge valves": (
        "Mark,Valve,GPM,Operating range (psid),Cartridge GPM\nFC-1,Automatic balancing valve,2.2,2-32,2.25\n",
        {"FC-1": {"valve": "PIV", "min_dp_kpa": 2 * PSI, "max_dp_kpa": 32 * PSI, "tag_flow_l_s": 2.25 * GPM}},
    ),
    "a boiler": (
        "BOILER SCHEDULE\nMARK,INPUT MBH,OUTPUT MBH,EWT,LWT,FLOW GPM\nB-1,2000,1880,140,180,94\n",
        {"B-1": {"service": "heating", "load_kw": 551}},
    ),
    "chilled beams": (
        "Beam Ref,Length (mm),Primary Air (l/s),Air Pressure (Pa),CHW Flow (l/s),CHW PD (kPa),LTHW Flow (l/s)\n"
        "ACB-01,2400,25,80,0.068,8.2,0.010\n",
        {"ACB-01/cooling": {FLOW: 0.068, DP: 8.2, "length_m": None}, "ACB-01/heating": {FLOW: 0.01, DP: None}},
    ),
    # Water at 60 °C is 983.2 kg/m³.
    "radiators": (
        "Radiator Schedule\nLTHW 70/50°C\nRadiator Ref,Room Temp (°C),Heat Loss (W),Length (m),Output (W),Flow (kg/s)\n"
        "R01,21,1450,1.2,1520,0.018\n",
        {"R01": {FLOW: 0.018 / 0.9832, "water_in_degc": 70, "water_out_degc": 50, "length_m": None}},
    ),
    "commissioning sets": (
        "Valve No.,Manufacturer,Fig No.,Size (mm),Design Flow Rate (l/s),Design Signal (kPa),Final Flow (l/s)\n"
        "CS1,Acme,F31,25,0.45,3.55,0.47\n",
        {"CS1": {FLOW: 0.45, DP: None, "valve": "Acme F31 DN25"}},
    ),
    "PICVs": (
        "PICV Schedule\nPICV Ref,Valve Model,Size,Design Flow (l/h),Max Flow (l/h),Min Start-up Pressure (kPa)\n"
        "V-1,Acme Q,DN15,360,450,16\nV-2,DRV,DN15,360,,\n",
        {"V-1": {FLOW: 0.1, "valve": "PIV", "min_dp_kpa": 16}, "V-2": {"valve": "DRV DN15"}},
    ),
    "pumps by pressure": (
        "Schedule of Pumps\nReference,Flow Rate (l/s),Pressure (kPa)\nSP-01,4.2,120\n",
        {"SP-01": {"type": "pump", DP: 120}},
    ),
    "a pressure that is no head": ("Ref,Flow (l/s),Pressure (bar),H (m)\nC1,1,10,2\n", {"C1": {DP: None}}),
    "a frost coil": (
        "Ref,Frost Coil,,Heating Coil,\n,kW,Water l/s,kW,Water l/s\nAHU-1,20,0.24,42,0.5\n",
        {"AHU-1/preheat": {FLOW: 0.24}, "AHU-1/heating": {FLOW: 0.5}},
    ),
    "a heater battery": (
        "Ref,Air flow (m³/s),On coil (°C),Off coil (°C),Water flow (l/s),Flow temp (°C),Return temp (°C)\n"
        "HB-1,0.5,5,25,0.14,80,60\n",
        {"HB-1": {"air_in_degc": 5, "air_out_degc": 25, "water_in_degc": 80, "water_out_degc": 60}},
    ),
    # Water at 50 °C is 988.0 kg/m³ and 4,181 J/(kg·K).
    "Heizkörper": (
        "Vorlauftemperatur;55 °C\nRücklauftemperatur;45 °C\n"
        "Raum-Nr.;HK-Nr.;Raumheizlast [W];Normleistung 75/65/20 [W];Δp Ventil [mbar]\n0.01;HK1;1.150,0;2.030;100\n",
        {"HK1": {FLOW: 1.15 / (0.988 * 4.181 * 10), DP: None}},
    ),
    "Formelzeichen": (
        "Nr.;Q̇ [W];ṁ [kg/h];tV [°C];tR [°C];ti [°C]\n1;700;59,3;55;45;20\n",
        {"1": {FLOW: 59.3 / 3600 / 0.988, "water_out_degc": 45}},
    ),
    "Fußbodenheizung": (
        "Heizkreis;Raum;Rohrlänge [m];Durchfluss [l/min]\n1;Wohnen;98;1,8\n",
        {"1": {FLOW: 0.03, "length_m": 98, "location": "Wohnen"}},
    ),
    "Strangventile": (
        "Strang;Einbauort;Typ;DN;V̇ [m³/h]\nS1;Keller;STAD;25;1,8\nS2;Keller;STAD;20;0,9\n",
        {"S1": {FLOW: 0.5, "valve": "STAD DN25"}, "S2": {FLOW: 0.25}},
    ),
    "RLT": (
        "Anlage;Bezeichnung;Luftmenge;Erhitzer;\n;;;VL/RL;Wassermenge\n;;m³/h;°C;m³/h\n"
        "RLT 1;Büro;8.500;70/50;1,8\nRLT 2;Büro;4.000;70/50;0,9\n",
        {"RLT 1": {FLOW: 0.5, "airflow_l_s": 8500 / 3.6}, "RLT 2": {FLOW: 0.25}},
    ),
    "Pumpen": ("Pumpenliste\nPos.;Q [m³/h];H [m];P1 [W]\nP1;3,6;4,5;130\n", {"P1": {FLOW: 1, DP: 44.13}}),
    "Regelventile": (
        "Pos;Durchfluss (m3/h);Regelventil kvs;Regelventil DN;Schließdruck kPa;Nenndruck\nA;1,8;2,5;15;400;PN16\n",
        {"A": {"control_kv": 2.5, "control_size_m": 0.015, "close_off_kpa": 400, "body_rating_kpa": 1600}},
    ),
    "dittos and footnotes": (
        "Tag;GPM;EWT F;Valve\nA-1;2.5²;140;STAD DN15\nA-2;3*;〃;ditto\n",
        {"A-1": {FLOW: 2.5 * GPM}, "A-2": {FLOW: 3 * GPM, "water_in_degc": 60, "valve": "STAD DN15"}},
    ),
    # Water at 9 °C is 999.8 kg/m³ and 4,197 J/(kg·K).
    "a cooling load with a minus": ("Tag,Cooling load (kW),EWT °C,LWT °C\nA,-4.2,6,12\n", {"A": {FLOW: 0.1668}}),
    "a valve's nominal flow": ("Ref,Nominal flow (l/h),Set flow (l/h)\nV1,450,360\n", {"V1": {FLOW: 0.1}}),
    "Nenndurchfluss": ("Pos;Nenndurchfluss l/h;Einstellung l/h\nV1;450;360\n", {"V1": {FLOW: 0.1}}),
    "a pump's duty": (
        "PUMPS\nTag,Rated GPM,Operating GPM,FT HD\nP1,100,71,30\n",
        {"P1": {FLOW: 71 * GPM, DP: 30 * FT}},
    ),
    "electric among hot water": ("Tag,Heat,GPM,kW\nV-1,HW,1,\nV-2,Electric,,3\n", {"V-1": {FLOW: GPM}}),
    "totals under other names": (
        "Ref,Flow (l/s)\nF-1,0.1\nF-2,0.2\nLevel 1,0.3\nF-3,0.1\nF-4,0.15\nLevel 2,0.25\nF-5,0.25\n"
        "Total,0.8\n10% margin,0.08\nPump duty,0.88\n",
        {f"F-{number}": {} for number in range(1, 6)},
    ),
}


@pytest.mark.parametrize("name", SCHEDULES)
def test_a_schedule_is_read_as_an_engineer_would(name, read):
    text, expected = SCHEDULES[name]
    site = read(text).site
    assert [item.tag for item in site.equipment] == list(expected)
    for tag, figures in expected.items():
        near = {key: pytest.approx(v, rel=0.002) if isinstance(v, int | float) else v for key, v in figures.items()}
        assert {field: getattr(site[tag], field) for field in figures} == near


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Heizkörper;Normleistung [W];Vorlauf [°C];Rücklauf [°C]\nHK1;2030;55;45\n", "Not used: B 'Normleistung"),
        ("Ref,Heat Loss (W),Output (W),EWT °C,LWT °C\nR1,1450,1520,70,50\n", "says the same"),
        ("Ref,Heating flow l/s,Hot water flow l/s\nHIU-1,0.05,0.2\n", "says the same"),
        ("Ref,Output (W),ΔT (K)\nR1,1000,50\n", "excess over the room"),
        ("Fan coil schedule\nRef,Flow rate (l/s)\nFCU1,120\n", "may be air"),
        ("Tag,Flow (10³ l/h)\nA,5\n", "no column gives a water flow"),
        ("Raum;Durchfluss l/h\nBad;40\nBad;60\n", "in row 2 too"),
        ("Tag;Durchfluss l/h\nA;1.250\n", "--decimal"),
    ],
)
def test_what_an_engineer_would_ask_about_is_refused(text, said, read):
    with pytest.raises(Refused, match=said):
        read(text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Tag,GPM\nUH-1 THRU UH-4,3\n", "several units"),
        ('Tag,GPM\n"FCU-1, 2",3\n', "several units"),
        ("Tag,GPM\n2026-01-02,3\n", "is a date"),
        ("Tag,GPM\nBV-1,6\nFCU-1,1\nFCU-2,2\nFCU-3,3\nUH-1,9\nUH-2,4\n", "BV-1 is the sum"),
        ("Valve no,GPM\nV1,1\nV2,2\nV3,4\nV4,7\n", "V4 is the sum"),
        ("Pos;l/h;Δp [kPa];Einstellwert\nS1;360;8,5;2,4\n", "taken for Design dp"),
        ("Tag,GPM,Remarks\nA-2,3,DELETED IN REV B\n", "though it says 'DELETED"),
        ("Tag,Nominal flow (l/h)\nV1,450\n", "taken for Design flow"),
        ("Zone;l/h\nKD-1;360\n", "taken for the tags"),
    ],
)
def test_what_may_be_meant_otherwise_is_pointed_out(text, said, read):
    assert said in " ".join(read(text).warnings)


@pytest.mark.parametrize(("mark", "litres_an_hour"), [(",", 1250), (".", 1.25)])
def test_the_decimal_mark_can_be_given(mark, litres_an_hour, read):
    assert read("Tag;l/h\nA;1.250\n", decimal=mark).site.design_flow("A") * 3600 == pytest.approx(litres_an_hour)
