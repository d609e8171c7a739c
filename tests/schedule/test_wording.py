"""Headers as drawings word them. `>` parts the rows of a header."""

import pytest

from tabtool.schedule.columns import COLUMNS
from tabtool.schedule.headers import read_header

MET = {
    (
        "tag",
        "",
    ): "MARK; EQUIPMENT TAG; DESIGNATION; PLAN MARK; TYPE MARK; UNIT; NO.; Unit No.; Valve ref; Pos.; Tag #; ID; "
    "FCU Ref.; Equipment Name; Anlagenkennzeichen; Heizkörper-Nr.; UNIT > TAG; Coil tag",
    ("location", ""): "ROOM; AREA SERVED; SERVING; AREA AND/OR BLDG SERVED; Raumbezeichnung; Room name; Space: Name",
    ("design_flow_l_s", "gpm"): "GPM; G.P.M.; FLOW GPM; FLOWRATE (GPM); FLOW RATE (GPM); CAPACITY GPM; flow_gpm; "
    "DESIGN WATER FLOW GPM; MINIMUM WATER FLOW GPM; FLOW > GPM; GPM (1); Fluid flow, US GPM; AIR HANDLER > GPM",
    ("design_flow_l_s", "l/s"): "FLOW > [L/s]; design_flow_l_s; Flow in l/s; Water flow rate (litres/sec); Q (l/s); "
    "LTHW Flow Rate L/S; Fan coil flow (l/s); Design flow (dm³/s)",
    ("design_flow_l_s", "l/h"): "Durchfluss [l/h]; Sollvolumenstrom (l/h); Wassermenge in l/h; Heizwassermenge Ltr./h",
    ("design_flow_l_s", "m³/h"): "Volumenstrom m3/h; Förderstrom [m³/h]",
    ("design_flow_l_s", "igpm"): "Flow (UK gpm); Flow (imperial gpm)",
    ("mass_flow", "kg/h"): "Massenstrom [kg/h]; Wassermassenstrom kg/h",
    ("mass_flow", "kg/s"): "Design flow (kg/s); Mass flow rate kg/s",
    (
        "design_dp_kpa",
        "ft",
    ): "WPD (FT); WTR PD FT; WPD > FT; HEAD LOSS (FT); PRESS. DROP (FT.); WATER > PRESSURE > DROP FT",
    ("design_dp_kpa", "ftH2O"): "WPD (FT. WC); WPD (FT HEAD); W.P.D. (FT. H2O); W. P.D. FT. HD.; WTR P.D. FT. H20; "
    "MAX PD FT.H2O; WATER MAX PD FT.H20; MAX WATER PD FT. H20; MAX ALLOWABLE PRESSURE DROP (FT WC); ΔP (ft w.g.)",
    ("design_dp_kpa", "psi"): "MAX PD [PSIG]",
    ("design_dp_kpa", "m"): "WPD > [M]",
    (
        "design_dp_kpa",
        "kPa",
    ): "Coil resistance (kPa); Δp [kPa]; wasserseitiger Druckverlust kPa; Hydraulic resistance kPa",
    ("design_dp_kpa", "mbar"): "Druckverlust [hPa]",
    ("water_in_degc", "°F"): "EWT °F; EWT (F); EWT [°F]; ENT. WTR TEMP (°F); EWT°F; EWT DEG F; WATER TEMP (°F) > IN",
    ("water_out_degc", "°F"): "L.W.T. (°F); EXT. WTR TEMP (°F); LEAVING WATER TEMPERATURE (F); WATER TEMP (°F) > OUT",
    ("water_in_degc", "°C"): "Flow temp (°C); Vorlauftemperatur [°C]; Water on °C; Water in (°C); Supply water temp C",
    ("water_out_degc", "°C"): "Return (°C); Rücklauf in °C; Ruecklauftemp. °C",
    ("water_change", "°F"): "WTR TEMP ΔT (°F)",
    ("water_change", "K"): "Δp Spreizung [K]; Delta T (K)",
    ("load_kw", "MBH"): "MBH; TOTAL (MBH); TOTAL CAPACITY (MBh); Capacity (1000 Btu/h)",
    ("load_kw", "Btu/h"): "MIN TOTAL CAPACITY (BTUH)",
    ("load_kw", "tons"): "TONS",
    ("load_kw", "kW"): "Q [kW]; Kühlleistung kW; Duty (kW)",
    ("pipe_size_m", "in"): "PIPE CONNECTION SIZE IN; PIPING RUNOUT SIZE (IN); HHW INLET SIZE (IN)",
    ("head", "ft"): "HEAD FT; HEAD > FT; TDH (FT)",
    ("head", "ftH2O"): "DISCHARGE HEAD FT.H20",
    ("shut_off_head_kpa", "ft"): "SHUTOFF HEAD (FT)",
    (
        "airflow_l_s",
        "l/s",
    ): "AIR FLOW > [L/s]; Supply air (l/s); Air volume l/s; HOT WATER COIL > Airflow (l/s); FAN > Flow l/s",
    ("airflow_l_s", "m³/h"): "Luftmenge [m³/h]; Zuluft > Volumenstrom m³/h; Luftvolumenstrom m3/h",
    ("air_in_degc", "°C"): "Air on (°C); Lufteintrittstemperatur °C",
}
NEVER_USED = (
    "APD; MAX AIR PD I.W.G; PD (IN. W.G.); HOT WATER COIL > PD (IN WG); MAX GPM; MIN GPM; INLET DIAMETER; SERVED BY; "
    "Measured flow (l/s); Actual GPM; Ist-Durchfluss [l/h]; FINAL > GPM; Design signal (kPa); Motor kW; Input MBH; "
    "SENSIBLE CAPACITY (BTU/HR); Steam flow (lb/h); Condensate GPM; Valve PD (kPa); Druckverlust [Pa/m]; "
    "Capacity (x1000 Btu/h); Luftwiderstand Pa; Electric heater kW; Load (W/m2); Flow (l/s/m2); LH; "
    "Rauchabzug l/s"
)


def columns(header):
    return read_header(tuple(header.split(" > ")), "schedule")


@pytest.mark.parametrize(("meaning", "headers"), MET.items())
def test_headers_are_understood(meaning, headers):
    read = {header: (columns(header)[0].field, columns(header)[0].unit) for header in headers.split("; ")}
    assert {header: found for header, found in read.items() if found != meaning} == {}


def test_what_only_looks_like_a_design_figure_is_not_used():
    assert {h: columns(h)[0].field for h in NEVER_USED.split("; ") if columns(h)[0].field} == {}


@pytest.mark.parametrize("header", ["E.W.T./L.W.T.(°F/°F)", "Flow/Return (°C)", "VL/RL [°C]", "Water in/out °C"])
def test_a_pair_of_temperatures_is_two_columns(header):
    assert [(c.field, c.part) for c in columns(header)] == [("water_in_degc", 0), ("water_out_degc", 1)]


def test_each_plain_header_names_its_own_column():
    named = {name: columns(field.label)[0].field for name, field in COLUMNS.items()}
    assert {name: found for name, found in named.items() if name != found} == {}
