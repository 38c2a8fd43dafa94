"""Seeded random diagrams of every kind of block. Their widths fit, so most of them run."""

import random

import fracblocks as fb

STEP = 0.05
_SYSTEMS = (
    "1/(s + 1)", "(s + 2)/(s + 1)", "1/(s^2 + 0.4 s + 4)", "1/(s^1.5 + 1)", "2/(1 + s^0.5)",
    "exp(-0.12 s)/(s + 1)", "1/(s + exp(-0.2 s))", "1/(0.5 s + 1)^0.7", "0.1 s + 1", "1/s", "1",
)  # fmt: skip
_FORMULAS = (
    "tanh(u)", "u - u^3", "u0 * cos(u1)", "where(u0 > u1, u0, -u1)", "mod(u, 0.7)", "sin(t) * u",
    "sqrt(abs(u))", "floor(u) + 0.5", "u / sum(1 + u^2)", "clip(u0, -1, u1^2)", "(u > 0) & (t < 1)",
)  # fmt: skip


def _library(rng, width):
    """For each type that keeps its input's width, a function that draws its parameters."""
    one, real = rng.choice, lambda: round(rng.uniform(-2, 2), 2)

    def each(draw=real):
        return [draw() for _ in range(width)] if width > 1 and rng.random() < 0.5 else draw()

    def size():
        return abs(real()) + 0.05

    def period():
        return one([None, STEP, 2 * STEP, 3 * STEP, 100.0])

    def order():
        return one([0, 1, 0.5, 0.3, 1.4, 1e-9, 2])

    def limits():
        return {"lower": each(lambda: -size()), "upper": each(size)}

    def method():
        gl = {"method": "gl", "sample_time": period(), "memory": one([None, 0, 1, 5, 1000])}
        sampled = {"method": "tustin-cfe", "n": 3, "sample_time": period()}
        return one([{}, {}, {}, gl, {"method": "crone", "n": 3}, sampled])

    def pid():
        bounds = one([{}, {"lower": -1, "upper": 1}])
        options = {"filter_time": one([0, 0.1]), "derivative_on": one(["error", "measurement"])}
        return {"kp": real(), "ki": real(), "kd": one([0, 0.1]), **options, **bounds}

    def matrix(rows, columns):
        return [[real() for _ in range(columns)] for _ in range(rows)]

    sources = {
        "Constant": lambda: {"value": each()},
        "Clock": dict,
        "Step": lambda: {"time": each(lambda: one([0, 0.3, 0.33, -1, 1e30])), "final": each()},
        "Ramp": lambda: {"slope": each(), "time": each()},
        "Sine": lambda: {"amplitude": each(), "omega": each()},
        "Pulse": lambda: {"period": one([STEP, 0.17, 0.4, "inf"]), "time": each()},
        "Chirp": lambda: {"sweep": one(["linear", "logarithmic"])},
        "Noise": lambda: {"std": each(size), "sample_time": period()},
        "PRBS": lambda: {"bits": 3, "sample_time": period()},
        "Piecewise": lambda: {"times": [-1, 0.2, 0.2, 0.77], "values": matrix(4, width)},
        "FromArray": lambda: {"values": matrix(one([1, 5]), width), "sample_time": period()},
    }
    others = {
        "Gain": lambda: {"gain": one([each(), matrix(width, width), 0, 100])},
        "Sum": lambda: {"signs": one(["+-", "++", "-", "+--"])},
        "Product": lambda: {"signs": one(["**", "**", "***", "*/"])},
        "Expression": lambda: {"expr": one(_FORMULAS)},
        "Abs": dict,
        "Sign": dict,
        "Saturation": limits,
        "DeadZone": limits,
        "Relay": lambda: {"on": each(size), "off": 0},
        "Backlash": lambda: {"width": each(size), "initial": each()},
        "RateLimiter": lambda: {"rising": one([each(size), "inf"])},
        "Quantizer": lambda: {"interval": each(size)},
        "Friction": lambda: {"viscous": size(), "static": one([None, 2])},
        "LookupTable": lambda: {"points": [-1, 0, 2], "values": matrix(1, 3)[0]},
        "Switch": lambda: {"threshold": real()},
        "Integrator": lambda: one([{}, limits()]) | {"reset": one(["none", "rising", "level"])},
        "Derivative": lambda: {"initial": each()},
        "Delay": lambda: {"time": one([0, 0.01, STEP, 0.17, 1e9]), "initial": each()},
        "TransferFunction": lambda: {"tf": one(_SYSTEMS), **method()},
        "Plant": lambda: {"tf": one(_SYSTEMS), "y0": each(), **method()},
        "ZeroPoleGain": lambda: {"zeros": [-2], "poles": [-0.5, 0], "sample_time": period()},
        "StateSpace": lambda: {
            "A": matrix(2, 2),
            "B": matrix(2, width),
            "C": matrix(width, 2),
            "initial": real(),
            "order": one([1, 1, 0.7, [1.5, 0.5]]),
            **method(),
        },
        "ZeroOrderHold": lambda: {"sample_time": period()},
        "UnitDelay": lambda: {"sample_time": period(), "initial": each()},
        "Memory": lambda: {"initial": each()},
        "DiscreteTransferFunction": lambda: {
            "num": one([[1], [0, 1], [real(), real(), 0]]),
            "den": one([[2], [1, -0.5]]),
            "sample_time": period(),
        },
        "FractionalIntegrator": lambda: {"order": order(), "initial": real(), **method()},
        "FractionalDerivative": lambda: {
            "order": order(),
            "definition": one(["rl", "caputo"]),
            **method(),
        },
        "Crone": lambda: {"order": real(), "n": 3},
        "PID": pid,
        "FractionalPID": lambda: {**pid(), "lam": order(), "mu": order(), **method()},
        "FractionalLeadLag": lambda: {"lead": size(), "lag": size(), "order": real(), **method()},
    }
    return sources, others


def _fill(diagram, rng, width, names, depth):
    """Add blocks after `names`, with most wires running forwards and some closing loops."""
    _, others = _library(rng, width)
    fresh = [f"b{k}" for k in range(rng.randint(1, 3 if depth else 8))]
    for name in fresh:
        kind = rng.choice([*others, "Sum", "Sum", "Sum", "Subsystem", "Subsystem", "Routing"])
        if kind == "Routing":
            block = _shuffler(rng, width)
        elif kind == "Subsystem":
            block = fb.Subsystem()
            block.add("in", fb.Inport())
            block.add("out", fb.Outport(), [_fill(block, rng, width, ["in"], depth + 1)[-1]])
        else:
            block = getattr(fb, kind)(**others[kind]())
        wires = [
            rng.choice(fresh if k and rng.random() < 0.6 else names[-2:])
            for k, _ in enumerate(block.input_names())
        ]
        diagram.add(name, block, wires)
        names = [*names, name]
    return names


def _shuffler(rng, width):
    """A subsystem that takes a vector apart, solves equations with it, and joins it again."""
    block, parts = fb.Subsystem(), [f"split.{rng.randrange(width)}" for _ in range(width)]
    block.add("in", fb.Inport())
    block.add("wide", fb.Gain([1] * width), ["in"])
    block.add("split", fb.Demux(), ["wide"])
    block.add("most", fb.MinMax("max"), ["wide"])
    block.add("join", fb.Mux(), ["most", *parts[1:]])
    block.add("a", fb.Constant([rng.uniform(-1, 1) for _ in range(width**2)]))
    block.add("x", fb.LinearSolve(), ["a", "join"])
    block.add("out", fb.Outport(), ["x"])
    return block


def random_diagram(seed):
    rng = random.Random(seed)
    width, method = rng.choice([1, 1, 1, 2, 3]), rng.choice(["radau5", "radau3", "gl"])
    model = fb.Model(step=STEP, stop=rng.choice([0, STEP, 1.5, 1.5, 1.5, 1.5]), method=method)
    sources, _ = _library(rng, width)
    for name in ("r0", "r1"):
        kind = rng.choice([*sources])
        model.add(name, getattr(fb, kind)(**sources[kind]()))
    model.add("wide", fb.Gain([1] * width), ["r1"])
    model.add(
        "y", fb.Scope(decimation=rng.choice([1, 1, 4])), _fill(model, rng, width, ["r0", "wide"], 0)
    )
    return model
