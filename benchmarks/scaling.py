"""What the general engine costs over special code, and how it grows with steps and blocks."""

import re
import subprocess
import sys

import numba
import numpy as np
from peers import pid_loop
from timing import agree, best_of, report

import fracblocks as fb
from fracblocks.kernels.kernel import Now
from fracblocks.kernels.memory import ModeBank, SampledBank
from fracblocks.kernels.pointers import OPTIONS
from fracblocks.kernels.quadrature import power_sections
from fracblocks.kernels.radau import step_sections

H, STEPS = 1e-3, 1_000_000


def exact_loop():
    """2 + 3 / s^0.7 and 1 / (s^0.6 + 1) under unit feedback."""
    model = fb.Model(step=H, stop=H * STEPS)
    model.add("r", fb.Step())
    model.add("e", fb.Sum("+-"), ["r", "plant"])
    model.add("pi", fb.FractionalPID(2, 3, 0.7), ["e"])
    model.add("plant", fb.Plant("1 / (s^0.6 + 1)"), ["pi"])
    model.add("y", fb.Scope(), ["plant"])
    return model


@numba.njit(fastmath={"reassoc", "contract"}, inline="always")
def advance(modes, table, u):
    h1 = h2 = h3 = 0.0
    for j in range(len(modes)):
        z = modes[j]
        z += table[1, j] * u[0] + table[2, j] * u[1] + table[3, j] * u[2] - table[0, j] * z
        modes[j] = z
        h1 += table[4, j] * z
        h2 += table[5, j] * z
        h3 += table[6, j] * z
    return h1, h2, h3


@numba.njit(fastmath={"reassoc", "contract"}, inline="always")
def row(m, i, a, b):
    return (
        m[i, 0]
        + m[i, 1] * a[0]
        + m[i, 2] * a[1]
        + m[i, 3] * a[2]
        + m[i, 4] * b[0]
        + m[i, 5] * b[1]
        + m[i, 6] * b[2]
    )


@numba.njit(fastmath={"reassoc", "contract"})
def fused_loop(first, second, m, y):
    """The same scheme and modes, with the loop solved by hand and nothing general left."""
    z1, z2 = np.zeros(first.shape[1]), np.zeros(second.shape[1])
    a = b = (0.0, 0.0, 0.0)
    for n in range(1, len(y)):
        e = (row(m, 0, a, b), row(m, 1, a, b), row(m, 2, a, b))
        v = (row(m, 3, a, b), row(m, 4, a, b), row(m, 5, a, b))
        a, b = advance(z1, first, e), advance(z2, second, v)
        y[n] = 1 - e[2]
    return y


def fused():
    one, two = (
        step_sections(power_sections((0, 1), (1, 0), b, H, STEPS), H, 3) for b in (0.7, 0.6)
    )
    unit, zero, ones = np.eye(3), np.zeros((3, 3)), np.ones((3, 1))
    # e = 1 - (H2 + G2 v), and the plant integrates v = 2 e + 3 (H1 + G1 e) - (1 - e).
    left = np.block([[unit, two.direct], [-3 * unit - 3 * one.direct, unit]])
    right = np.block([[ones, zero, -unit], [-ones, 3 * unit, zero]])
    tables = [np.ascontiguousarray(np.vstack([s.decay, s.write, s.read])) for s in (one, two)]
    return fused_loop(*tables, np.linalg.solve(left, right), np.zeros(STEPS + 1))


def against_fused():
    theirs, y = best_of(7, fused)
    ours, result = best_of(7, exact_loop().simulate)
    agree("the fused loop", np.abs(result["y"] - y).max(), 1e-10)
    details = f"{1e9 * ours / STEPS:.0f} ns a step against {1e9 * theirs / STEPS:.0f} ns"
    report("Two exact operators against a hand-fused loop", ours / theirs, details, at_most=2)


def vectorised():
    """Compiled afresh, since a cached kernel cannot be inspected."""
    for bank in (ModeBank, SampledBank):
        signature = numba.types.void(bank.layout(), Now.layout())
        code = numba.cfunc(signature, fastmath={"reassoc", "contract"}, **OPTIONS)(bank.commit)
        lanes = max(
            map(int, re.findall(r"fmul [a-z ]*<(\d+) x double>", code.inspect_llvm())), default=1
        )
        report(
            f"{bank.__name__}: modes in one instruction",
            lanes,
            "read from its LLVM code",
            at_least=2,
        )


def peak_memory(steps):
    code = (
        "import resource, fracblocks as fb;"
        f"fb.load('podlubny').simulate(step=1e-3, stop={steps}e-3);"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    # A fresh shell in between, since a child starts with its parent's peak.
    return 1024 * int(
        subprocess.check_output(["sh", "-c", '"$0" -c "$1"; :', sys.executable, code])
    )


def more_steps():
    for name, model in (("exact operators", exact_loop()), ("PID loop", pid_loop())):
        short, long = (
            best_of(3, lambda m=model, n=n: m.simulate(stop=H * n))[0] for n in (1e6, 1e7)
        )
        report(
            f"10^7 steps against 10^6, {name}",
            long / short,
            f"{long:.2f} s against {short:.3f} s",
            at_most=11,
        )
    if sys.platform == "linux":
        peak_memory(1)  # compiling would count otherwise
        growth, recorded = peak_memory(10**7) - peak_memory(10**6), 2 * 8 * 9e6
        details = f"{growth / 1e6:.0f} MB more for {recorded / 1e6:.0f} MB more of samples"
        report(
            "Growth of memory against that of the output", growth / recorded, details, at_most=1.05
        )


def ring(blocks):
    """Nonlinear fractional cells of four blocks, each coupled to both neighbours."""
    cells, model = blocks // 4, fb.Model(step=0.01, stop=10)
    for k in range(cells):
        neighbours = [f"x{(k + j) % cells}" for j in (-1, 1, 0)]
        model.add(f"sum{k}", fb.Sum("++--"), [*neighbours[:2], neighbours[2], f"cube{k}"])
        model.add(f"limit{k}", fb.Saturation(-1, 1), [f"sum{k}"])
        model.add(
            f"x{k}", fb.FractionalIntegrator(0.8, np.sin(2 * np.pi * k / 10) + 0.3), [f"limit{k}"]
        )
        model.add(f"cube{k}", fb.Expression("u^3"), [f"x{k}"])
    model.add("y", fb.Scope(), ["x0"])
    return model


def more_blocks():
    (small, few), (large, many) = (best_of(3, lambda n=n: ring(n).simulate()) for n in (200, 2000))
    agree("rings that repeat every ten cells", np.abs(few["y"] - many["y"]).max(), 1e-9)
    details = f"{large:.2f} s against {small:.3f} s, for 1000 steps with building and set-up"
    report("2,000 blocks in one nonlinear loop against 200", large / small, details, at_most=15)


if __name__ == "__main__":
    against_fused()
    vectorised()
    more_steps()
    more_blocks()
