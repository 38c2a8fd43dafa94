import numpy as np
import pytest
from numpy.testing import assert_allclose

from fracblocks import FracblocksError
from fracblocks.identify import FrequencyData, read_data

F = np.logspace(3, -2, 40)
W = 2 * np.pi * F
Z = 20 + 100 / (1 + (0.1j * W) ** 0.8)
G = 4 / (1 + (0.3j * W) ** 1.2) * np.exp(-2e-4j * W)
DB, RAD = 20 * np.log10(abs(G)), np.unwrap(np.angle(G)[::-1])[::-1]
T = np.arange(30.0)
U, Y = 1.0 * (T > 4), np.sqrt(T)


@pytest.fixture
def read(tmp_path):
    def read(heading, columns, **options):
        path = tmp_path / "data.txt"
        np.savetxt(
            path,
            np.transpose(columns),
            delimiter="\t",
            header=heading,
            comments="",
            encoding="utf-8",
        )
        return read_data(path, **options)

    return read


SPECTRA = {
    "": ([F, Z.real, Z.imag], Z),
    "minus, unsaid\n": ([F, Z.real, -Z.imag], Z),
    "decibels, unsaid\n": ([F, DB, np.degrees(RAD)], G),
    "radians, unsaid\n": ([F, abs(G), RAD], G),
    "Index\tFrequency (Hz)\tZ' (Ω)\t-Z'' (Ω)\tZ (Ω)\t-Phase (°)": (
        [np.arange(40), F, Z.real, -Z.imag, abs(Z), -np.angle(Z, deg=True)],
        Z,
    ),
    "Freq(Hz)\tAmpl\tZ'(a)\tZ''(b)": ([F, F * 0, Z.real, Z.imag], Z),
    "f/kHz\tRe/kOhm\tIm/Ohm": ([F / 1e3, Z.real / 1e3, Z.imag], Z),
    "omega\tmag\tphase": ([W, abs(G), np.degrees(RAD)], G),
    "freq_hz\tphase_rad\tgain_db": ([F, RAD, DB], G),
    "x\ta\tb\nrad/s\tdB\tdeg": ([W, DB, np.angle(G, deg=True)], G),
    "T\tVf\ns\tV\n0\t1.5\n1\t1.6\nZCURVE\nPt\tTime\tFreq\tZreal\tZimag\n#\ts\tHz\tohm\tohm": (
        [np.arange(40), np.arange(40), F, Z.real, Z.imag],
        Z,
    ),
}


@pytest.mark.parametrize("heading", SPECTRA, ids=lambda heading: heading[:20])
def test_every_form_of_a_spectrum_reads_the_same(read, heading):
    columns, expected = SPECTRA[heading]
    data = read(heading, columns)
    assert_allclose(data.omega, W)
    assert_allclose(data.response, expected)


def test_an_assumed_unit_is_stated_and_can_be_changed(read):
    assert "taken as Hz" in str(read("", [W, Z.real, Z.imag]))
    assert_allclose(read("", [W, Z.real, Z.imag], frequency_unit="rad/s").omega, W)


@pytest.mark.parametrize(
    ("heading", "columns", "asked", "answer"),
    [
        ("f\tre\tim", [F, Z.real, -Z.imag], "negate", {"negate": True}),
        ("", [F, Z.real, Z.imag, abs(Z)], "real", {"real": 1, "imag": 2}),
        ("", [F[:3], Z.real[:3], Z.imag[:3]], "real", {"real": 1, "imag": 2}),
        ("", [T + 1, Y + 1, Y + 2], "domain", {"domain": "frequency", "real": 1, "negate": False}),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, heading, columns, asked, answer):
    with pytest.raises(FracblocksError, match=f'option "{asked}"'):
        read(heading, columns)
    data = read(heading, columns, **answer)
    assert isinstance(data, FrequencyData)
    assert_allclose(data.response, columns[1] + (-1j if answer.get("negate") else 1j) * columns[2])


@pytest.mark.parametrize(
    ("heading", "columns"),
    [
        ("", [T, U, Y]),
        ("", [T, Y, U]),
        ("t\tr\ty\tu", [T, T, Y, U]),
        ("Time (ms)\tT1\tQ1", [T * 1000, Y, U]),
        ("time\ta\tb\tc", [T, T * 0, U, Y]),
    ],
)
def test_input_and_output_are_told_apart(read, heading, columns):
    data = read(heading, columns)
    assert_allclose([data.t, data.u, data.y], [T, U, Y])


def test_two_outputs_need_a_choice(read):
    with pytest.raises(FracblocksError, match='option "output" to one of "T1", "T2"'):
        read("Time\tQ1\tT1\tT2", [T, U, Y, 2 * Y])
    assert_allclose(read("Time\tQ1\tT1\tT2", [T, U, Y, 2 * Y], output="t2").y, 2 * Y)


def test_a_lone_output_is_a_step_response(read):
    data = read("t\ty", [T, Y], step=5)
    assert set(data.u) == {5}
    assert "a step of 5" in str(data)


@pytest.mark.parametrize(
    ("name", "hertz", "first"),
    [
        ("eis_battery.csv", 3.1623e-3, 0.0494999 - 0.0204387j),
        ("eis_biologic.mpt", 1000.3201, 65.470886 - 0.38998979j),
        ("eis_chi.txt", 9.961e4, 98.91 - 2.748j),
    ],
)
def test_measured_spectra_are_read_as_they_stand(measured_data, name, hertz, first):
    data = read_data(measured_data / name)
    assert (data.omega[0], data.response[0]) == pytest.approx((2 * np.pi * hertz, first), rel=1e-5)
