"""Checking and running a model."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self

from fracblocks.engine.net import Net
from fracblocks.engine.parameters import plain_data
from fracblocks.engine.result import Result
from fracblocks.engine.run import Run
from fracblocks.errors import BlockPath, FracblocksError, located, warn
from fracblocks.kernels.compiling import say_compiling
from fracblocks.model.compiler import Compilation
from fracblocks.model.diagram import Outputs, plain_parameters
from fracblocks.model.file import ModelFile, stray_key
from fracblocks.model.memo import Memo
from fracblocks.model.reruns import Case, override
from fracblocks.progress import Progress, is_shown, reporting
from fracblocks.version import __version__


class Runnable(ModelFile):
    """A model that can be checked and simulated."""

    def simulate(
        self,
        parameters: Mapping[str, Any] | None = None,
        *,
        step: float | None = None,
        stop: float | None = None,
        method: str | None = None,
        tolerance: float | None = None,
        probes: Sequence[str] = (),
        progress: Progress = None,
    ) -> Result:
        """Run the model, with other parameters or settings for this run alone.

        `probes` names outputs to record beside the scopes. `progress` is a function of the
        fraction done, or whether to show a bar. Ctrl+C returns the samples so far.
        """
        given = {"step": step, "stop": stop, "method": method, "tolerance": tolerance}
        settings = {name: value for name, value in given.items() if value is not None}
        run = self._start(parameters, settings, probes, partial(_announce, progress))
        with reporting(progress, "Simulating") as report:
            result = run.finish(report, is_users=callable(progress))
        if not result.complete:
            warn(run.interruption)
        return result

    def with_parameters(self, parameters: Mapping[str, Any]) -> Self:
        """A copy with other values. "K" is a parameter of the model, and "pid.kp" of a block."""
        twin = self.copy()
        with located(file=self.path):
            override(twin, plain_parameters(parameters))
        return twin

    def compile(self, probes: Sequence[str] = (), net_type: type[Net] = Net) -> Compilation:
        """The model's problems, its signals, and its schedule if it has one."""
        probes = self._output_texts(probes)
        compilation = Compilation(self, self.solver, self.folder or Path(), probes, net_type)
        compilation.problems[:0] = map(stray_key, self.strays)
        if not self.blocks:
            compilation.problems.append(FracblocksError("the model has no blocks; add some"))
        for problem in compilation.problems:
            problem.at(file=self.path)
        return compilation

    def check(self) -> list[FracblocksError]:
        """Every problem that can be found without running."""
        return self.compile().problems

    def start(
        self,
        parameters: Mapping[str, Any] | None = None,
        probes: Sequence[str] = (),
        compiling: Callable[[], None] = lambda: None,
        net_type: type[Net] = Net,
    ) -> Run:
        """A run at its first sample, to be advanced by the caller."""
        return self._start(parameters, {}, probes, compiling, net_type)

    def _start(
        self,
        parameters: Mapping[str, Any] | None,
        settings: dict[str, Any],
        probes: Outputs,
        compiling: Callable[[], None],
        net_type: type[Net] = Net,
    ) -> Run:
        memo: Memo = vars(self).get("_memo") or vars(self).setdefault("_memo", Memo())
        with located(file=self.path):
            snapshot = memo.snapshot(self, settings)
            named = () if probes == () else tuple(self._output_texts(probes))
            case = Case(snapshot.model, plain_parameters(parameters or {}), named, net_type)
            compiled, plan, names, aims = memo.ready(snapshot, case, type(self).compile)
            case.is_picklable = compiled.is_built_in
            for caution in compiled.cautions:
                warn(str(copy.copy(caution).at(file=self.path)))
            for warning in plan.needs.warnings:
                warn(warning)
            snapshot.digest = snapshot.digest or snapshot.model.digest()
            info = {
                "model": self.name,
                "file": str(self.path) if self.path else None,
                "hash": snapshot.digest,
                "parameters": _recorded(names),
                "overrides": _recorded(case.parameters),
                "solver": plan.grid.settings,
                "version": __version__,
            }
            return Run(plan, info, compiling, aims, case)

    def copy(self, _path: BlockPath = ()) -> Self:
        """An independent copy, whose runs reuse what the two have in common."""
        vars(self).setdefault("_memo", Memo())
        return super().copy(_path)


def _announce(progress: Progress) -> None:
    if is_shown(progress):
        say_compiling()


def _recorded(values: Mapping[str, Any]) -> dict[str, Any]:
    if {float}.issuperset(map(type, values.values())):
        return dict(values)
    plain = {name: plain_data(value) for name, value in values.items()}
    return {n: v if isinstance(v, int | float | str | list) else repr(v) for n, v in plain.items()}
