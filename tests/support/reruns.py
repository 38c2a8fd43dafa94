"""Comparing a rerun with the run of a model that has never run."""

from unittest import mock

import fracblocks as fb
from fracblocks.engine import plan
from fracblocks.engine.result import recording_of
from fracblocks.errors import collected_warnings


def observed(model, parameters=None, **settings):
    """All that a user sees of a run."""
    with collected_warnings() as found:
        try:
            result = model.simulate(parameters, **settings)
        except fb.FracblocksError as error:
            return type(error), str(error)
    scopes = {name: (y.shape, y.tobytes(), result.labels(name)) for name, y in result.items()}
    aims = [_aims(recording_of(result, name)) for name in result]
    return scopes, aims, result.t.tobytes(), repr(result.info), [*map(str, found)]


def _aims(recording):
    """What its metrics are measured against. A set point that moves is left out, as it runs."""
    aims = [recording.aim(column) for column in range(len(recording.rows))]
    return [(callable(a.reference) or a.reference, a.against, a.start, a.rest) for a in aims]


def afresh(model, parameters=None, **settings):
    twin = fb.Model.from_text(model.to_text())
    with mock.patch.object(plan, "_shapes", type(plan._shapes)()):
        return observed(twin, parameters, **settings)
