"""Turning a data file into something to fit, and saying what was taken for what."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from fracblocks.errors import FracblocksError, located
from fracblocks.identify.frequency_columns import FrequencyData, frequency_data, names_a_spectrum
from fracblocks.identify.time_columns import Key, TimeData, time_data
from fracblocks.systems.arguments import one_of
from fracblocks.tables import Table, read_table, read_tables


def read_data(
    path: str | Path,
    *,
    table: int | None = None,
    decimal: str | None = None,
    domain: str | None = None,
    time: Key = None,
    input: Key = None,
    output: Key = None,
    step: float | None = None,
    frequency: Key = None,
    real: Key = None,
    imag: Key = None,
    gain: Key = None,
    phase: Key = None,
    frequency_unit: str | None = None,
    gain_unit: str | None = None,
    phase_unit: str | None = None,
    negate: bool | None = None,
) -> TimeData | FrequencyData:
    """The time record or the frequency response in a file. Its `taken` says how it was read.

    Every option is found from the headings or the numbers if it can be, and is otherwise asked
    for by name. `domain` is "time" or "frequency". Columns are headings or numbers from 0.
    `step` is the size of a step at the first time, for a file with no input. The units are
    "Hz" or "rad/s", "dB" or "linear", and "deg" or "rad". `negate` says whether the file holds
    minus the imaginary part, or minus the phase.
    """
    domain = None if domain is None else one_of(domain, "domain", ("time", "frequency"))
    columns = {"frequency": frequency, "real": real, "imag": imag, "gain": gain, "phase": phase}
    units = {"frequency": frequency_unit, "gain": gain_unit, "phase": phase_unit}
    options = {
        "time": (time, input, output, step),
        "frequency": (*columns.values(), *units.values(), negate),
    }
    asked = [d for d, own in options.items() if d == domain or any(o is not None for o in own)]
    if len(asked) > 1:
        raise FracblocksError(
            "options for time data and for frequency data are mixed; use one kind"
        )
    with located(file=path), np.errstate(all="ignore"):
        found, taken = _table(path, table, decimal, asked)
        if (asked[0] if asked else _domain(found)) == "time":
            return time_data(found, taken, time, input, output, step)
        return frequency_data(found, taken, columns, units, negate)


def _table(
    path: str | Path, number: int | None, decimal: str | None, asked: list[str]
) -> tuple[Table, list[str]]:
    """The table that was asked for, the only one, or the only one with a frequency response."""
    if number is None:
        tables = read_tables(path, decimal=decimal)
        if len(tables) == 1:
            return tables[0], []
        fitting = [k for k, t in enumerate(tables) if names_a_spectrum(t) != (asked == ["time"])]
        if len(fitting) == 1:
            return tables[fitting[0]], [
                f'table {fitting[0]} of 0 to {len(tables) - 1} (option "table")'
            ]
    return read_table(path, table=number, decimal=decimal), []


def _domain(table: Table) -> str:
    first = table.time_columns()[0]
    if names_a_spectrum(table):
        return "frequency"
    if table.is_time(first) or len(table.numeric) < 3:
        return "time"
    x = table.column(first)
    steps = np.diff(x)
    if x.min() <= 0 or not steps.any():
        return "time"
    if (steps <= 0).all():
        return "frequency"
    if any(np.mean(np.diff(table.column(k)) == 0) > 0.5 for k in table.numeric[:3]):
        return "time"
    ratios = np.abs(np.diff(np.log(x)))
    if (
        x.max() > 5 * x.min()
        and ratios.std() / ratios.mean() < 0.7 * steps.std() / np.abs(steps).mean()
    ):
        return "frequency"
    if x[0] > x[-1] / 2 and (steps >= 0).all():
        return "time"
    raise FracblocksError(
        'the first column may be times or frequencies; set the option "domain" to one of them'
    )
