"""Each impossible loss, pump or effect ends in one message that names the key."""

import re

import pytest
import tomli_w

from ringcomb.pipelines.design.source import parse_toml, with_changes

LINE = {"shift": "0.5 THz", "width": "0.1 THz", "strength": 0.6}
HEAT = {"time_constant": "1 us", "shift": "-1 GHz/mW"}
UNLOADED = {"fundamental.linewidth": None}

CASES = [
    ({"fundamental.q_intrinsic": -2e6}, "fundamental.q_intrinsic is -2000000. Use a value of at least 1"),
    ({"fundamental.q_coupling": float("nan")}, "fundamental.q_coupling: nan is not a finite number"),
    ({"harmonic.linewidth": "-1 MHz"}, 'harmonic.linewidth is "-1 MHz". Use a value of at least 0'),
    ({"harmonic.linewidth": 1e6}, "harmonic.linewidth: 1e+06 has no unit"),
    ({"harmonic.linewidth": "1 THz"}, "harmonic's loaded linewidth is 1 THz, wider than the FSR"),
    ({"harmonic.coupling_efficiency": 50}, "harmonic.coupling_efficiency is 50. Use a value of at most 1"),
    ({"harmonic.q_loaded": 1e6}, "harmonic: linewidth and q_loaded both give the loaded linewidth"),
    ({"harmonic.q_intrinsic": 1e6}, "q_intrinsic, linewidth and coupling_efficiency are all given"),
    (UNLOADED, "[fundamental] gives only coupling_efficiency"),
    ({**UNLOADED, "fundamental.loss": "1 dB/cm"}, "fundamental.loss is a loss per length"),
    ({**UNLOADED, "fundamental.loss": "1 dB"}, 'fundamental.loss: "1 dB" does not have a unit'),
    (
        {**UNLOADED, "fundamental.q_intrinsic": 1e6, "fundamental.coupling_efficiency": 1},
        "fundamental.coupling_efficiency is 1, which no ring",
    ),
    (
        {**UNLOADED, "fundamental.q_coupling": 1e6, "fundamental.coupling_efficiency": 0},
        "fundamental.coupling_efficiency is 0, but q_coupling is finite",
    ),
    ({"fundamental.q_drop": 1.922e6}, "the loaded linewidth is 100 MHz, but its parts add up to 150 MHz"),
    ({"fundamental.loss_table": "absent.csv"}, 'fundamental.loss_table names "absent.csv"'),
    ({"fundamental.shifts": {"9": "1 MHz"}}, "fundamental.shifts moves mode 9, outside the modes -7 to 8"),
    ({"fundamental.shifts": {"mu3": "1 MHz"}}, "fundamental.shifts: mu3 is not a mode number"),
    ({"fundamental.shifts": {"3": "1 MHz", "+3": "2 MHz"}}, "μ = 3 is shifted twice"),
    ({"fundamental.shifts": {"3": "192 THz"}}, "past its neighbour"),
    ({"fundamental.shifts": ["1 MHz"]}, "fundamental.shifts: this must pair mode numbers"),
    ({"fundamental.coupling_efficiency": 0}, "pump is on a fundamental mode that is not coupled"),
    ({"pump.power": "-1 mW"}, "pump.power: -1 mW is out of range"),
    ({"pump.power": "20 MW"}, "pump.power: 20 MW is out of range"),
    ({"pump.power": "20 MHz"}, 'pump.power: "20 MHz" does not have a unit that converts to W'),
    ({"pump": {"mu": 0}}, "pump: a pump needs its power"),
    ({"pump.intracavity_power": "1 W"}, "pump: power and intracavity_power are both given"),
    ({"pump.family": "signal"}, 'pump.family is "signal". Use "fundamental" or "harmonic"'),
    ({"pump.detuning": "192.2 THz"}, "pump.detuning: 192.2 THz is out of range"),
    ({"pump.detuning": {"start": "0 Hz", "to": "1 GHz"}}, "pump.detuning: a ramp has exactly the keys"),
    ({"pump.detuning": ["0 Hz", "1 GHz"]}, "pump.detuning: a programme is a list of [time, value] pairs"),
    ({"pump.detuning": [["2 ns", "0 Hz"], ["1 ns", "0 Hz"]]}, "pump.detuning: 1 ns comes after 2 ns"),
    ({"pump.detuning": [["-2 ns", "0 Hz"]]}, "pump.detuning: this programme starts at -2 ns"),
    ({"pump.detuning": [["0 ns", "0 Hz"]] * 10_001}, "Use at most 10,000"),
    ({"pump": [{"power": "1 mW"}, {"power": "1 mW", "mu": -8}]}, "pump.1.mu is -8, outside the modes"),
    ({"pump": [{"power": "1 mW"}] * 257}, "257 pumps. Use at most 256"),
    ({"kerr": {}}, "[kerr] has no coefficients"),
    ({"kerr.fundamental": 0.5}, "kerr.fundamental: 0.5 has no unit"),
    ({"raman.lines": []}, "raman.lines has 0 lines"),
    ({"raman.lines": [LINE]}, "the fundamental has no Kerr shift"),
    ({"raman.lines": [LINE, LINE]}, "raman.lines take 1.2 of the fundamental's Kerr shift"),
    ({"raman.lines": [{**LINE, "width": "0 THz"}]}, "raman.lines.0.width"),
    ({"raman.lines": [{**LINE, "shift": "250 cm"}]}, '"7.5 THz" or "250 cm^-1"'),
    ({"raman.lines": [{**LINE, "strength": "5 cm/GW"}]}, "raman.lines.0.strength: 5 cm/GW is not a strength"),
    ({"raman.lines": [{**LINE, "strength": -0.1}]}, "raman.lines.0.strength: -0.1 is out of range"),
    (
        {"thermal": {**HEAT, "time_constant": "0 s"}},
        'thermal.time_constant is "0 s". Use a value of at least 1e-15',
    ),
    ({"thermal": {**HEAT, "shift": "-1 GHz/K"}}, 'thermal.shift: "-1 GHz/K" does not have a unit'),
    ({"thermal": {**HEAT, "absorption": 2}}, "thermal.absorption is 2. Use a value of at most 1"),
    ({"photorefraction": {"shift": "1 GHz/mW"}}, "photorefraction.time_constant is missing"),
]


@pytest.mark.parametrize(("changes", "message"), CASES, ids=[re.sub(r"\W+", "_", case[1]) for case in CASES])
def test_it_is_refused_with_one_message(bench, cli, write_design, tmp_path, changes, message):
    source = with_changes(parse_toml(bench.design({}).to_toml()), changes)
    outcome = cli("simulate", write_design(tomli_w.dumps(source)), "-o", tmp_path / "results")
    assert outcome.status == 2
    assert message in outcome.err
    assert not (tmp_path / "results" / "comb.nc").exists()
