"""Each kind of block against its own simulation, or refused by name.

For a new kernel, add a block that uses it to COMPARED or to REFUSED.
"""

import importlib
import pkgutil

import numpy as np
import pytest

import fracblocks as fb
from fracblocks import kernels
from fracblocks.errors import collected_warnings
from fracblocks.kernels.bytecode import OPERATIONS
from fracblocks.kernels.kernel import Kernel
from tests.support.exported_code import Code, needs_gcc, subsystem
from tests.support.structured_text import FunctionBlock

H = 1e-3
SAME, SAMPLED, MODES, ONE_STEP = 1e-9, 1e-4, 1.5e-3, 1e-2
"""Shares of the peak: the same sums; second order in H; 0.1 % modes; a corner between samples."""

SIGNALS = {
    "u": "t * sin(5.1 t) * sin(3.3 t)",
    "v": "0.7 + 0.2 cos(4.3 t)",
    "order": "1.4 sin(2.3 t) + 0.31 (t > 0.7005)",
    "clock": "sin(9.7 t + 1)",
}
BINARY = ("+", "-", "*", "/", "^", "min", "max", "atan2", "hypot")
NOT_IN_ST = ("gamma", "lgamma", "erf", "erfc")
FUNCTIONS = [name for name in OPERATIONS if name not in (*BINARY, *NOT_IN_ST, "where", "acosh")]


def looped(*chain):
    """The blocks in a row, with negative feedback round them."""
    names = ["e", *(f"b{k}" for k in range(len(chain)))]
    blocks = {
        name: (block, names[k])
        for k, (name, block) in enumerate(zip(names[1:], chain, strict=True))
    }
    return subsystem({"e": (fb.Sum("+-"), "u", names[-1])} | blocks, names[-1:])


COMPARED = {  # a tolerance, the block, and its inputs if not u
    "pid": (MODES, fb.FractionalPID(2, 3, 0.7, 0.1, 0.4, 0.02, lower=-1, upper=1.5)),
    "pid above 1": (MODES, fb.FractionalPID(2, 3, 1.1, 0.05, 1.2, 0.05)),
    "weights": (MODES, fb.FractionalPID(2, 3, 0.9, 0.1, 0.5, p_weight=0.5, d_weight=0.2), "u", "v"),
    "integer pid": (SAMPLED, fb.PID(2, 3, 0.1, 0.05, "measurement", upper=2), "u", "v"),
    "crone pid": (SAMPLED, fb.FractionalPID(2, 3, 0.7, 0.1, 0.4, method="crone", band=[0.01, 100])),
    "tustin pid": (1e-7, fb.FractionalPID(2, 3, 0.7, 0.1, 0.4, method="crone", sample_time=2 * H)),
    "gl": (MODES, fb.FractionalDerivative(0.6, method="gl", sample_time=H)),
    "gl filter": (MODES, fb.TransferFunction("s^0.5 / (s^2 + s + 9)", method="gl", sample_time=H)),
    "short memory": (SAME, fb.TransferFunction("1 / (s^0.5 + 1)", method="gl", memory=9)),
    "caputo": (ONE_STEP, fb.FractionalDerivative(1.3, "caputo")),
    "integral": (MODES, fb.FractionalIntegrator(1.5, [2, -1])),
    "lead": (MODES, fb.FractionalLeadLag(1, 0.05, 1.5, 2)),
    "fractional pole": (MODES, fb.TransferFunction("(s^0.5 + 2) / (s^1.5 + s^0.3 + 4)")),
    "davidson cole": (MODES, fb.TransferFunction("exp(-0.0105 s) / (0.2 s + 1)^0.7")),
    "crone": (SAMPLED, fb.Crone(0.5, [0.1, 100])),
    "notch": (SAMPLED, fb.TransferFunction("(s^2 + s + 100) / ((s^2 + 9 s + 100) (0.1 s + 1))")),
    "close poles": (SAMPLED, fb.ZeroPoleGain([-1], [-5, -5.01, -5.1], 30)),
    "improper": (ONE_STEP, fb.TransferFunction("(0.1 s^2 + s + 1) / (s + 3)")),
    "states": (SAMPLED, fb.StateSpace("[0 1; -9 -1]", "[0; 9]", "[1 0; 0 1]", initial=[1, 0])),
    "fractional states": (MODES, fb.StateSpace("[0 1; -2 -3]", "[0; 1]", "[1 0]", order=0.8)),
    "integrator": (SAMPLED, fb.Integrator(0.5)),
    "bounded": (ONE_STEP, fb.Integrator(0, -0.1, 0.05)),
    **{
        kind: (ONE_STEP, fb.Integrator(1, reset=kind), "v", "clock")
        for kind in ("rising", "falling", "either", "level")
    },
    "derivative": (ONE_STEP, fb.Derivative()),
    "delay": (SAME, fb.Delay(0.007, 0.3)),
    "moving delay": (
        SAMPLED,
        subsystem(
            {
                "lag": (fb.Expression("0.01 (1 + sin(9 u))"), "u"),
                "d": (fb.VariableDelay(0.03), "u", "lag"),
            },
            ["d"],
        ),
    ),
    "outer start": (
        ONE_STEP,
        fb.Integrator(upper=1, reset="rising", external_initial=True),
        "u",
        "clock",
        "v",
    ),
    "gl caputo": (MODES, fb.FractionalDerivative(1.3, "caputo", method="gl"), "clock"),
    "discrete pid": (SAME, fb.DiscretePID(2, 30, 0.1, 2 * H, 0.01, lower=-1, upper=2)),
    "discrete sum": (SAME, fb.DiscreteIntegrator(3, H, lower=-0.1, reset="rising"), "u", "clock"),
    "discrete states": (SAME, fb.DiscreteStateSpace.starter().replace(sample_time=2 * H)),
    "rates": (SAME, fb.RateTransition(4 * H, 2 * H)),
    "plane": (SAME, fb.LookupTable2D.starter(), "v", "clock"),
    "hold": (SAME, fb.ZeroOrderHold(5 * H)),
    "unit delay": (SAME, fb.UnitDelay(3 * H, 0.2)),
    "memory": (ONE_STEP, fb.Memory()),
    "slow poles": (SAME, fb.DiscreteTransferFunction([0.1, 0.2, 0, 1], [1, -1.9, 0.9], 2 * H)),
    "fast poles": (SAME, fb.DiscreteTransferFunction([1, 2, 3], [2, 0.5, 0.2], H)),
    "roots in z": (SAME, fb.ZeroPoleGain([0.5], [0.9, 1, 0], 1, H)),
    "saturation": (SAME, fb.Saturation([-0.2, -np.inf], 0.3)),
    "dead zone": (SAME, fb.DeadZone(-0.2, 0.1)),
    "relay": (SAME, fb.Relay(0.1, -0.2, 2, 0.5)),
    "backlash": (SAMPLED, fb.Backlash(0.2)),
    "rate limit": (ONE_STEP, fb.RateLimiter(1, -2)),
    "one rate": (ONE_STEP, fb.RateLimiter(np.inf, -1)),
    "quantizer": (SAME, fb.Quantizer(0.125)),
    "friction": (SAME, fb.Friction(1, 0.3, 1.5, 0.1), "clock"),
    "table": (SAME, fb.LookupTable([-0.5, -0.1, 0, 0.1, 0.2, 0.4], [1, 0, 2, 3, 1, 0], True)),
    "timed": (SAME, fb.Expression("sin(3 t) * u")),
    "switch": (SAME, fb.Switch(0.2), "u", "clock", "v"),
    "product": (SAME, fb.Product("*/*"), "u", "v", "clock"),
    "logic": (
        SAME,
        fb.Expression("[mod(u0, 0.3), ceil(4 * u0), (u0 > 0) & (u1 <= 0.7), sign(u0)]"),
        "u",
        "v",
    ),
    "functions": (SAME, fb.Expression(f"[{', '.join(f'{f}(u)' for f in FUNCTIONS)}]"), "v"),
    "small": (SAME, fb.Expression("[sinh(u), tanh(u), asinh(u), atanh(u / 2), acosh(3 + u)]")),
    "pairs": (
        SAME,
        fb.Expression("[u1^u0, min(u0, u1), max(u0, u1), atan2(u0, u2), hypot(u0, u1)]"),
        "u",
        "v",
        "clock",
    ),
    "solve": (
        SAME,
        subsystem(
            {
                "A": (fb.Expression("[u, 2, 0.5, 3 * u - 9]"), "u"),
                "b": (fb.Expression("[1, u]"), "u"),
                "x": (fb.LinearSolve(), "A", "b"),
            },
            ["x"],
        ),
    ),
    "type A": (MODES, fb.VariableOrderDerivative(max_order=2, sample_time=H), "u", "order"),
    "type C1": (MODES, fb.VariableOrderDerivative("C1", max_order=1, sample_time=H), "u", "v"),
    "moving pid": (
        MODES,
        fb.VariableOrderPID(2, 3, 0.1, upper=1, max_order=1, sample_time=H),
        "u",
        "v",
        "v",
    ),
    "one limit": (SAMPLED, looped(fb.Gain(30), fb.Saturation(-2, 2), fb.Integrator())),
    "algebraic": (SAME, looped(fb.Gain(30), fb.Saturation(-0.2, 0.4))),
    "iterated": (
        MODES,
        looped(fb.Expression("9 tanh(3 u)"), fb.FractionalIntegrator(0.5), fb.Saturation(-0.4, 9)),
    ),
    "special": (SAME, fb.Expression(f"[{', '.join(f'{f}(u)' for f in NOT_IN_ST)}]"), "v"),
}

REFUSED = {
    "step": (fb.Step(0.1),),
    "noise": (fb.Noise(),),
    "prbs": (fb.PRBS(),),
    "piecewise": (fb.Piecewise([0, 1], [0, 1]),),
    "mittag-leffler": (fb.Expression("ml(u, 0.5, 1)"), "u"),
    "python": (fb.Function(np.sin), "u"),
    "type B": (fb.VariableOrderDerivative("B"), "u", "v"),
    "type C": (fb.VariableOrderDerivative("C"), "u", "v"),
    "type D": (fb.VariableOrderDerivative("D"), "u", "v"),
    **{f"window {x}": (fb.VariableOrderDerivative(x, memory=9), "u", "v") for x in "ABC"},
    **{
        f"{form} {kind}": (fb.VariableOrderDerivative(form, realisation=kind, n=2), "u", "v")
        for form, kind in (
            ("crone-local", "direct"),
            ("crone-zpk", "direct"),
            ("crone-zpk", "cascade"),
        )
    },
    "complex": (fb.VariableOrderDerivative(complex_order=True), "u", "v", "v"),
    "moving states": (fb.VariableOrderStateSpace(-1, 1), "u", "v"),
}

ENGINE_ONLY = {"driver", "loops", "solvers", "step_tables", "sums", "switch_choice", "watch"}
"""Modules of kernels that run a diagram, and that no block builds from."""
NOT_OF_A_BLOCK = {"Late", "Playback"}


def model_of(cases):
    """The cases side by side in the subsystem "all", with a scope on each."""
    blocks = {
        name: (block, *(feeds or ["u"] * len(block.input_names())))
        for name, (block, *feeds) in cases.items()
    }
    model = fb.Model(step=H, stop=1.5)
    for name, formula in SIGNALS.items():
        model.add(name, fb.Expression(formula))
    model.add("inputs", fb.Scope(), list(SIGNALS))
    model.add("all", subsystem(blocks, blocks, SIGNALS), list(SIGNALS))
    for k, name in enumerate(blocks):
        model.add(f"{name} scope", fb.Scope(), f"all.{k}")
    return model


def compared(*but):
    return model_of({name: case[1:] for name, case in COMPARED.items() if name not in but})


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The simulation, and the compiled code's outputs for each case."""
    with collected_warnings():
        result = (model := compared()).simulate()
        code = Code(model, tmp_path_factory.mktemp("c"), "all", H, "-O0", precision="double")
    widths = [result[f"{name} scope"].size // len(result.t) for name in COMPARED]
    outputs = np.hsplit(code(result["inputs"]), np.cumsum(widths)[:-1])
    return result, dict(zip(COMPARED, outputs, strict=True))


@needs_gcc
@pytest.mark.parametrize("name", COMPARED)
def test_the_code_follows_the_simulation(runs, name):
    result, outputs = runs
    wanted = result[f"{name} scope"].reshape(len(result.t), -1)
    errors = np.abs(outputs[name] - wanted).max(axis=0) / np.abs(wanted).max(axis=0)
    assert errors.max() < COMPARED[name][0]


@needs_gcc
def test_the_structured_text_gives_what_the_c_gives(runs, tmp_path):
    inputs, model = runs[0]["inputs"][::25], compared("special")
    with collected_warnings():
        wanted = Code(model, tmp_path, "all", H, "-O0")(inputs)
        fb.export(model, "all", "st", sample_time=H, path=tmp_path / "all.st", verify=False)
    block = FunctionBlock((tmp_path / "all.st").read_text("utf-8"))
    names = [f"in_{name}" for name in SIGNALS]
    found = np.array([block(**dict(zip(names, row, strict=True))) for row in inputs])
    assert (np.abs(found - wanted).max(axis=0) / np.abs(wanted).max(axis=0)).max() < 1e-6


@pytest.mark.parametrize("name", REFUSED)
def test_anything_else_is_refused_by_name(name, tmp_path):
    with (
        collected_warnings(),
        pytest.raises(fb.FracblocksError, match="cannot be exported") as caught,
    ):
        fb.export(model_of({name: REFUSED[name]}), "all", sample_time=H, path=tmp_path / "c")
    assert caught.value.block == ("all", name)
    assert not list(tmp_path.iterdir())


def descendants(kind):
    return {x for child in kind.__subclasses__() for x in (child, *descendants(child))}


def test_every_kernel_is_compared_or_refused():
    for module in pkgutil.walk_packages(kernels.__path__, f"{kernels.__name__}."):
        importlib.import_module(module.name)
    with collected_warnings():
        graphs = [model.compile().graph for model in (compared(), model_of(REFUSED))]
    met = {type(node.kernel) for graph in graphs for node in graph.nodes}
    left = {
        kind.__name__
        for kind in descendants(Kernel) - met
        if (hasattr(kind, "output") or hasattr(kind, "commit"))
        and kind.__module__.startswith(kernels.__name__)
        and kind.__module__.rpartition(".")[2] not in ENGINE_ONLY
        and getattr(kind, "values", "") != "Complexes"
    }
    assert left - NOT_OF_A_BLOCK == set()
