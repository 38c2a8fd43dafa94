import math
import warnings

import control
import numpy as np
import pytest
from scipy.special import beta, lambertw

from fracblocks import FracblocksError, FracblocksWarning, tf

pytestmark = pytest.mark.filterwarnings("error")
s = tf("s")

STABLE = [
    "0",
    "2",
    "exp(-s)",
    "1/(39.69 s^1.25 + 0.598)",
    "1/(s^1.99 + 1)",
    "1/(s+1)^0.5",
    "1/(s+1)^30",
    "1/(s - s^0.5 + 1)",
    "1/(s^2 + 1e-9 s + 1)",
    "1/(s^2 + 1e-3 s + 1)^2",
    "(1 - exp(-s))/s",
    "(s-1)/((s-1)(s+2))",
    "(s^2+1)^2/((s^2+1)^2 (s+2))",
    "(s-1)^3/((s-1)^3 (s^0.5+2))",
    "1/(s + 1.57 exp(-s))",
    "1/(1e-9 s + 1.57 exp(-1e-9 s))",
    "1/(1 + 0.6 exp(-s))^2",
    "1/(1e-6 s + 1 + 0.99 exp(-1000 s))",
    "1/(s^1.0001 + 5 s + 1)",
    "(s+1)^0.5 - s^0.5",
    "1/((1 + 0.6 exp(-s))(1 + 0.6 exp(-pi s)))",
]
UNSTABLE = [
    "1/s",
    "1/s^0.1",
    "s^0.5",
    "1/(s^2+1)",
    "1/(s^2+1)^2",
    "1/(s^2+1)^0.5",
    "1/(s^2.01 + 1)",
    "1/(s^0.5 - 1)",
    "1/(s - 1.5 s^0.5 + 1)",
    "1/(s^2 - 1e-9 s + 1)",
    "1/(1-s)^0.5",
    "exp(s)",
    "(s-1.000001)/((s-1)(s+2))",
    "(s-1)/((s-1)^2 (s+2))",
    "(s^2+1)/((s^2+1)(s^2+4)(s+1))",
    "(1 - exp(-s))/s^2",
    "1/(s + 1.571 exp(-s))",
    "1/(1 + exp(-s))",
    "1/(s + 1 + 1.01 s exp(-s))",
    "1/(s^1.001 + 1 + 2 s exp(-s))",
    "1/(s^1.0001 - 5 s - 1)",
    "1/(1 - 0.6 exp(-s) - 0.6 exp(-2s))",
]


@pytest.mark.parametrize("text", STABLE + UNSTABLE)
def test_stability_of_systems_with_known_poles(text):
    assert tf(text).is_stable() is (text in STABLE)


def test_a_loop_with_a_fractional_pi_is_stable_until_the_dead_time_is_too_long():
    loop = tf("(2 + 3/s^0.7) / (s^0.6 + 1)")
    limit = loop.margins().delay_margin
    verdicts = [
        (loop * tf(f"exp(-{k * limit} s)")).feedback().is_stable() for k in (0, 0.999, 1.001)
    ]
    assert verdicts == [True, True, False]


def test_stability_agrees_with_matignon_for_any_base_order():
    rng = np.random.default_rng(0)
    for _ in range(100):
        order, den = rng.uniform(0.05, 1.9), rng.uniform(-0.1, 1, rng.integers(2, 7))
        system = 1 / sum(c * s ** (order * k) for k, c in enumerate(den[::-1]))
        assert system.is_stable() == all(abs(np.angle(np.roots(den))) > order * np.pi / 2)


def test_stability_with_a_dead_time_agrees_with_lambert_w():
    rng = np.random.default_rng(1)
    for a, b, delay in rng.uniform([-1, -3, 0.01], [3, 5, 5], (100, 3)):
        rightmost = lambertw(-b * delay * np.exp(a * delay)).real / delay - a
        assert tf(f"1/(s + {a} + {b} exp(-{delay} s))").is_stable() == (rightmost < 0)


def test_a_gain_that_grows_round_a_dead_time_is_warned_of():
    loop = tf("0.001 (0.4448 + 0.5158/s^1.4277 + 0.2045 s^1.0202) exp(-0.1 s)/(s + 1)")
    with pytest.warns(FracblocksWarning, match="ill-posed"):
        assert not loop.feedback().is_stable()
    with pytest.warns(FracblocksWarning, match="ill-posed"):
        assert loop.margins().delay_margin == 0


@pytest.mark.parametrize("seed", range(25))
def test_rational_systems_agree_with_python_control_on_any_time_scale(seed):
    rng = np.random.default_rng(seed)
    pair = 10 ** rng.uniform(-1, 1) * (1j - 10 ** rng.uniform(-3, 0))
    den = np.poly([pair, pair.conjugate(), *-(10 ** rng.uniform(-1, 1, 3))]).real
    num = np.poly(rng.normal(-1, 2, 2))
    num *= den[-1] / abs(num[-1]) * 10 ** rng.uniform(-0.5, 1.5)
    with warnings.catch_warnings(action="ignore"):
        other = control.tf(num, den)
        expected, h2 = control.margin(other), control.norm(other, 2)
    scale = 10.0 ** rng.choice([-7, 0, 7])
    system = tf(*(p / scale ** np.arange(p.size)[::-1] for p in (num, den)))
    m = system.margins()
    found = m.gain_margin, m.phase_margin, m.phase_crossover / scale, m.gain_crossover / scale
    assert found == pytest.approx(expected, rel=1e-7, nan_ok=True)
    assert system.norm(2) == pytest.approx(h2 * scale**0.5, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("8/s^1.5", (math.inf, 45, 4, math.nan)),
        ("1e-3/s^0.1", (math.inf, 171, 1e-30, math.nan)),
        ("exp(-s)/s", (math.pi / 2, 90 - math.degrees(1), 1, math.pi / 2)),
        (
            "1000 exp(-s)/s",
            (318.5 * math.pi / 1000, (270 - math.degrees(1000)) % 360 - 180, 1000, 318.5 * math.pi),
        ),
        ("0.5 exp(-2s)", (2, math.inf, math.nan, math.pi / 2)),
        ("2/(s-1)", (0.5, 60, 3**0.5, 0)),
        ("1/(s+1)", (math.inf, math.inf, math.nan, math.nan)),
        ("(1 - exp(-s))/s", (math.inf, math.inf, math.nan, math.nan)),
        ("(s+1)/(2s+4) * exp(-s)", (2, math.inf, math.nan, math.inf)),
    ],
)
def test_margins_with_closed_forms(text, expected):
    m = tf(text).margins()
    found = m.gain_margin, m.phase_margin, m.gain_crossover, m.phase_crossover
    assert found == pytest.approx(expected, rel=1e-8, abs=1e-40, nan_ok=True)


def test_margins_of_a_published_fractional_pid():
    m = tf("(1.2507 + 1.3105/s^1.123 - 0.2588 s^0.1534) exp(-0.1 s)/(s+1)").margins()
    assert (round(m.gain_crossover, 3), round(m.phase_margin, 1)) == (1.072, 68.3)


def test_a_peak_that_barely_passes_one_gives_two_crossovers():
    damping = 1e-4
    gain = 2 * damping * (1 - damping**2) ** 0.5 * (1 + 1e-7)
    assert len((gain / (s**2 + 2 * damping * s + 1)).margins().phase_margins) == 2


@pytest.mark.parametrize(
    ("text", "h2", "peak"),
    [
        ("1/(s^0.75 + 1)", 0.7985759, 1),
        ("1/(s^1.5 + 1)", 0.8773827, 1.4142136),
        ("1/(s + 3 s^0.5 + 2)", 0.2544852, 0.5),
        ("1/(s^0.8 + 3 s^0.4 + 2)", 0.3208545, 0.5),
        ("1/(39.69 s^1.25 + 0.598)", 0.2344524, 1.810020),
        ("1/(s^0.5 + 1)", math.inf, 1),
        ("exp(-s)/(s+1)^0.501", (beta(0.5, 0.001) / 2 / math.pi) ** 0.5, 1),
        ("1/(s^0.25 (s+1))", 2**-0.25, math.inf),
        ("1/(s^2 + 2e-8 s + 1)", 5000, 5e7),
        ("(1 - exp(-4s))/s", 2, 4),
        ("1/((s+1)(1 - 0.5 exp(-s)))", ((1 + 0.5 / math.e) / (1 - 0.5 / math.e) / 1.5) ** 0.5, 2),
        ("s/(s+1)/(1 + 0.6 exp(-s))^2", math.inf, 6.25),
        ("(s-1)/((s-1)(s+2))", 0.5, 0.5),
        ("1/(s-1)", math.inf, math.inf),
        ("0", 0, 0),
    ],
)
def test_norms_with_known_values(text, h2, peak):
    assert (tf(text).norm(2), tf(text).norm("inf")) == pytest.approx((h2, peak), rel=5e-7)


def test_the_h2_norm_of_a_delay_equation_is_its_known_variance():
    # x' = -b x(t - 1) + noise has the variance (1 + sin b) / (2 b cos b).
    for b in (0.1, 1, 1.55):
        variance = (1 + math.sin(b)) / (2 * b * math.cos(b))
        assert tf(f"1/(s + {b} exp(-s))").norm(2) ** 2 == pytest.approx(variance, rel=1e-8)


def test_a_peak_among_very_many_ripples_is_found():
    system = tf("1e6 s/(s^2 + 1e6 s + 1e12) * (1 - 0.5 exp(-s))")
    assert system.norm("inf") == pytest.approx(1.5, rel=1e-6)


def test_an_unknown_norm_is_refused():
    with pytest.raises(FracblocksError, match='give 2 or "inf"'):
        s.norm(1)
