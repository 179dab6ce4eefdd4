import tomllib

import numpy as np
import pytest

import ringcomb

C = 299792458
NM, DBM = np.array([1559.0, 1559.5, 1560.5]), np.array([-40.0, -20.0, -30.0])


@pytest.fixture(scope="module")
def comb(tiny_design):
    return ringcomb.simulate(tomllib.loads(tiny_design))


@pytest.fixture
def overlay(comb, tmp_path):
    def drawn(kind, header, x, y, separator=","):
        rows = [f"{a:.12g}{separator}{b:.12g}" for a, b in zip(x, y, strict=True)]
        text = "\n".join([header, *rows])
        (tmp_path / "lab.csv").write_text(
            text.replace(".", ",") if separator == ";" else text, encoding="utf-8"
        )
        name = {"spectrum": "spectrum_fundamental", "scan": "transmission"}[kind]
        axes = ringcomb.draw_figures(comb, name, **{kind: tmp_path / "lab.csv"})[name].axes[0]
        assert axes.lines[-1].get_label() == "measured"
        return axes.lines[-1].get_data(), axes.lines[0].get_data()

    return drawn


@pytest.mark.parametrize(
    ("header", "x", "y", "separator"),
    [
        ("wavelength (nm),power (dBm)", NM, DBM, ","),
        ("Wellenlänge [µm];P [dBm]", NM / 1e3, DBM, ";"),
        ("f_THz\tP_mW", C / NM / 1e3, 10 ** (DBM / 10), "\t"),
        ("power (uW),lambda (nm)", 1e3 * 10 ** (DBM / 10), NM, ","),
    ],
)
def test_a_measured_spectrum_is_drawn_in_nm_and_dbm(overlay, header, x, y, separator):
    np.testing.assert_allclose(overlay("spectrum", header, x, y, separator)[0], [NM, DBM])


def test_units_that_are_inferred_are_said_aloud(overlay):
    with pytest.warns(ringcomb.RingcombWarning) as heard:
        np.testing.assert_allclose(overlay("spectrum", "", NM, DBM)[0], [NM, DBM])
    assert "read as nm" in str(heard[0].message) and "dBm" in str(heard[1].message)


@pytest.mark.parametrize(
    ("kind", "header", "x", "y", "cause"),
    [
        ("spectrum", "wavelength (nm),power", NM, [1, 2, 3], "no unit of power"),
        ("spectrum", "wavelength (um),power (dBm)", NM, DBM, "outside the simulated modes"),
        ("scan", "time (s),voltage", [0, 1, 2], [1, 0, 1], "no unit of frequency"),
    ],
)
def test_an_ambiguous_measurement_is_refused_by_name(overlay, kind, header, x, y, cause):
    with pytest.raises(ringcomb.InputError, match=rf"lab\.csv: .*{cause}"):
        overlay(kind, header, x, y)


def test_a_row_without_a_number_is_said_to_be_left_out(overlay):
    with pytest.warns(ringcomb.RingcombWarning, match="1 of 4 rows"):
        drawn, _ = overlay("spectrum", "wavelength (nm),power (dBm)", [*NM, 1561], [*DBM, np.nan])
    np.testing.assert_allclose(drawn, [NM, DBM])


def test_the_axis_reaches_down_to_a_measured_floor(tiny_design, tmp_path):
    comb = ringcomb.simulate(ringcomb.load_design(tomllib.loads(tiny_design), {"run.noise": True}))
    (tmp_path / "osa.csv").write_text("wavelength (nm),power (dBm)\n1559,-95\n1560,-20\n1561,-95\n")
    (figure,) = ringcomb.draw_figures(comb, "spectrum_fundamental", spectrum=tmp_path / "osa.csv").values()
    assert figure.axes[0].get_ylim() == (-100, -10)


def test_a_measured_scan_is_drawn_against_detuning(overlay):
    drawn, _ = overlay("scan", "detuning (GHz),transmission (dB)", [-0.2, 0, 0.3], [0, -10, 0])
    np.testing.assert_allclose(drawn, [[-200, 0, 300], [1, 0.1, 1]])


def test_a_scan_of_the_laser_is_put_on_our_dip_with_red_to_the_right(overlay):
    with pytest.warns(ringcomb.RingcombWarning):
        drawn, ours = overlay("scan", "laser (GHz),signal (V)", 193000 + np.array([0.1, 0, -0.3]), [4, 1, 4])
    dip = ours[0][ours[1].argmin()]
    np.testing.assert_allclose(drawn, [dip + np.array([-100, 0, 300]), [1, 0.25, 1]], atol=1e-4)
