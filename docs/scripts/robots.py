"""The two robots of Valério's thesis (Fractional Robust System Control, 2005, chapter 6).

Run it to print the published tables beside what the shipped models give.
"""

import numpy as np
from scipy import linalg, special

import fracblocks as fb

JOINTS = ("F1", "F2", "P1", "P2")

# Table 6.1: the gain and the order of each controller, the method and its size.
CONTROLLERS = {
    "original": ([(1e3, -0.2), (1e3, -0.2), (1e5, 0.5), (1e5, 0.5)], "bd1-series", 8),
    "A": ([(4.570e4, -0.750), (1741, -0.155), (9.009e5, 0.180), (1.381e5, 0.484)], "bd1-series", 8),
    "B": ([(1.232e5, -0.894), (704, -0.187), (1.128e8, -0.496), (9.479e4, 0.465)], "[3/4]", 0),
    "C": (
        [(1.191e4, -0.556), (2.075e4, -0.639), (1.789e6, 0.113), (8.146e4, 0.470)],
        "tustin-series",
        8,
    ),
    "D": ([(2.281e4, -0.650), (2024, -0.292), (2.628e6, 0.119), (4.326e4, 0.465)], "tustin-cfe", 8),
}

COLUMNS = ("MF, %", "My, 1e-5", "SF, %", "Sy, 1e-5", "F settles, ms", "y settles, ms")

# Table 6.2, and the costs that the thesis's search reached.
PUBLISHED = {
    "original": (24.5, 5.1, -6.0, -2.2, 362, 576),
    "A": (12.3, 3.6, -2.5, -1.8, 177, 334),
    "B": (7.0, 4.7, -2.4, -4.5, 178, 223),
    "C": (9.4, 5.7, -4.0, -1.3, 181, 429),
    "D": (6.8, 11.7, -2.9, -11.3, 217, 343),
}
PUBLISHED_COSTS = {"original": 4959, "A": 959, "B": 370, "C": 815, "D": 620}

# Table 6.5: the flexible arm's controllers for the first joint and the second.
FLEXIBLE_CONTROLLERS = {
    "line": ("4.81e14 s^-3.63 + 0.0265", "11.8 s^0.298 + 0.0929"),
    "two loops": ("3.89e14 s^-3.54 + 0.318", "3910 s^-0.498 + 1.6106 s^0.0101 + 0.400"),
    "circle": ("59.4 s^0.715 + 0.117", "304 s^-0.114 + 0.0121"),
}


def rigid_robot(name):
    """The rigid arm under one of the five sets of controllers."""
    model = fb.load("rigid_robot")
    controller, (terms, method, size) = model.blocks["controller"], CONTROLLERS[name]
    for joint, (gain, order) in zip(JOINTS, terms, strict=True):
        if method == "[3/4]":
            controller.blocks[joint] = _pade_3_4(gain, order, model.parameters["T"])
        else:
            controller.set(joint, tf=f"{gain} s^{order}", method=method, n=size)
    return model


def _pade_3_4(gain, order, sample_time):
    """The continued fraction of the Grünwald-Letnikov series, cut one term short of [4/4]."""
    powers = np.arange(8)
    series = gain * sample_time**-order * (-1.0) ** powers * special.binom(order, powers)
    den = np.append(1, linalg.solve(linalg.toeplitz(series[3:7], series[3::-1]), -series[4:]))
    return fb.DiscreteTransferFunction(np.convolve(series, den)[:4], den, sample_time)


def rigid_row(model):
    """The six figures of Table 6.2, in the order of COLUMNS."""
    result = model.simulate(progress=False)
    force, drift = result["force"], 1e5 * result["drift"] / result.info["parameters"]["y0"]
    settled = [1000 * result.t[np.abs(x / x[-1] - 1) > 0.02][-1] + 1 for x in (force, drift)]
    return 100 * (force.max() - 1), np.abs(drift).max(), 100 * (force[-1] - 1), drift[-1], *settled


def rigid_cost(row):
    """What the thesis's search minimised, (6.43), in the units of the table."""
    overshoot, most_drift, force_error, last_drift = row[:4]
    return force_error**4 + 6 * overshoot**2 + last_drift**2 + most_drift**2


def rigid_table():
    """Each set's figures, by its name."""
    return {name: rigid_row(rigid_robot(name)) for name in CONTROLLERS}


def flexible_tip_error(model, parameters=None):
    """The tip's largest distance from its path in mm, or inf if the run fails."""
    try:
        return 1000 * model.simulate(parameters, progress=False)["tip_error"].max()
    except fb.SimulationError:
        return np.inf


def flexible_robot(name):
    """The flexible arm, for 2 s, under one of the thesis's pairs of controllers."""
    model = fb.load("flexible_robot").with_settings(stop=2)
    for joint, system in zip(("joint1", "joint2"), FLEXIBLE_CONTROLLERS[name], strict=True):
        model.blocks["controller"].set(joint, tf=system, method="tustin-series", n=10)
    return model


def free_flexible_arm(torque, **parameters):
    """The flexible arm alone, stretched out and at rest, under a source of torques."""
    shipped = fb.load("flexible_robot")
    model = fb.Model("Flexible arm", shipped.parameters, step=0.001, stop=1)
    arm = shipped.blocks["arm"].replace(**{"pose": [0] * 5} | parameters)
    model.add("torque", torque) >> model.add("arm", arm)
    return model


def flexible_frequencies():
    """The three natural frequencies in rad/s, with free joints and the arm stretched out."""
    model = free_flexible_arm(fb.Constant([0, 0]))
    inertia = model.simulate(stop=0, probes=["arm/inertia"])["arm/inertia"].reshape(5, 5)
    stiffness = np.diag([0, 0, *model.blocks["arm"].parameters["k"]])
    return np.sqrt(linalg.eigvalsh(stiffness, inertia)[2:])


def main():
    print("| Published / ours |", " | ".join(COLUMNS), "|")
    print("|---" * (1 + len(COLUMNS)) + "|")
    for name, row in rigid_table().items():
        cells = (
            f"{theirs:g} / {ours:.3g}" for theirs, ours in zip(PUBLISHED[name], row, strict=True)
        )
        print(f"| {name} |", " | ".join(cells), "|")
    print("\nFlexible arm, natural frequencies in rad/s:", flexible_frequencies().round(2))
    for sign in (-1, 0, 1):
        error = flexible_tip_error(fb.load("flexible_robot"), {"deflection_sign": sign})
        print(f"Largest tip error with deflection_sign = {sign}: {error:.3g} mm")
    for name in FLEXIBLE_CONTROLLERS:
        error = flexible_tip_error(flexible_robot(name))
        print(f"With the thesis's pair for the {name}: {error:.3g} mm")


if __name__ == "__main__":
    main()
