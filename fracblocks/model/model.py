"""A model: a diagram with a name, solver settings and a file."""

from __future__ import annotations

import hashlib
import html
import json
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import numpy as np

from fracblocks.engine.grid import Grid
from fracblocks.engine.parameters import FilePath, plain_data
from fracblocks.engine.progress import Progress, is_watched, reporting, say_compiling
from fracblocks.engine.result import Result
from fracblocks.engine.run import Run
from fracblocks.errors import FracblocksError, located, quote, unknown, warn
from fracblocks.files import as_path, read_text, replacing
from fracblocks.model import document
from fracblocks.model.compiler import SOLVER_KEYS, Compilation, first_of
from fracblocks.model.data import Data, contents, fill, take
from fracblocks.model.diagram import Diagram
from fracblocks.model.examples import example_path
from fracblocks.model.linearize import Linearization
from fracblocks.model.scopes import names_at
from fracblocks.systems.transfer import FractionalTF
from fracblocks.version import __version__

FORMAT = 1
STUDIES = ("sweep", "tune")

_KEYS = (
    "format",
    "name",
    "description",
    "solver",
    "parameters",
    "blocks",
    "layout",
    "notes",
    *STUDIES,
)


def _setting(key: str) -> Any:
    def get(model: Model) -> Any:
        return model.solver.get(key, getattr(Grid, key))

    def put(model: Model, value: Any) -> None:
        model.solver[key] = plain_data(value)

    return property(get, put, doc=f"The solver's {key}.")


class Model(Diagram):
    """A block diagram that can be simulated and saved."""

    method = _setting("method")
    step = _setting("step")
    stop = _setting("stop")

    def __init__(
        self,
        name: str = "",
        parameters: Mapping[str, Any] | None = None,
        *,
        step: float | str | None = None,
        stop: float | str | None = None,
        method: str | None = None,
        description: str = "",
    ) -> None:
        super().__init__(parameters)
        if not (isinstance(name, str) and isinstance(description, str)):
            raise FracblocksError("a model's name and description must be text")
        self.name, self.description = name, description
        self.solver = _given(method=method, step=step, stop=stop)
        self.studies: dict[str, Any] = {}
        """The tables `[sweep]` and `[tune]`."""
        self.path: Path | None = None
        self.folder: Path | None = None
        """Where relative paths start; the working folder until the model has a file."""
        self._text = ""

    def simulate(
        self,
        parameters: Mapping[str, Any] | None = None,
        *,
        step: float | None = None,
        stop: float | None = None,
        method: str | None = None,
        probes: Sequence[str] = (),
        progress: Progress = None,
    ) -> Result:
        """Run the model, with other parameters or settings for this run alone.

        `probes` names outputs to record beside the scopes. `progress` is a function of the
        fraction done, or whether to show a bar. Ctrl+C returns the samples so far.
        """
        announce = progress is True or (progress is None and is_watched())
        model = self.with_settings(step=step, stop=stop, method=method)
        run = model.start(parameters, probes, say_compiling if announce else lambda: None)
        with reporting(progress, "Simulating") as report:
            result = run.finish(report)
        if not result.complete:
            warn(f"the run was stopped at {100 * run.fraction:.3g} %; the result ends there")
        return result

    def linearize(
        self,
        source: str,
        target: str,
        *,
        parameters: Mapping[str, Any] | None = None,
        ignore_limits: bool = False,
    ) -> FractionalTF:
        """The exact transfer function from one block's output, driven from outside, to another's.

        A name may be "name.1", "subsystem/name" or "name[2]"; a scope stands for its input.
        A block in between that is not linear is refused. `ignore_limits` takes saturations,
        rate limits and the limits of controllers and integrators as inactive.
        """
        return Linearization(self, parameters, ignore_limits=ignore_limits).between(source, target)

    def loop_gain(
        self,
        source: str,
        target: str | None = None,
        *,
        parameters: Mapping[str, Any] | None = None,
        ignore_limits: bool = False,
    ) -> FractionalTF:
        """The gain L round a loop that is cut at an output, or only at its wire to `target`.

        The sign is that of negative feedback, so `L.margins()` and `L.feedback()` are the loop's.
        """
        linear = Linearization(self, parameters, ignore_limits=ignore_limits)
        return linear.loop_gain(source, target)

    def block_tf(
        self,
        block: str,
        *,
        input: int | None = None,
        parameters: Mapping[str, Any] | None = None,
        ignore_limits: bool = False,
    ) -> FractionalTF:
        """A block's or a subsystem's own transfer function, from its first input or `input`.

        `input` counts the elements of all its inputs, from 0.
        """
        return Linearization(self, parameters, ignore_limits=ignore_limits).block(block, input)

    def plant_for(
        self,
        controller: str,
        *,
        parameters: Mapping[str, Any] | None = None,
        ignore_limits: bool = False,
    ) -> FractionalTF:
        """The plant as a block sees it: minus the gain from its output back to its first input."""
        return Linearization(self, parameters, ignore_limits=ignore_limits).plant(controller)

    def check(self) -> list[FracblocksError]:
        """Every problem that can be found without running."""
        return self.compile().problems

    def save(self, path: str | Path) -> None:
        """Write the model's file. If that fails, any old file stays whole."""
        path = as_path(path)
        folder = path.absolute().parent
        moved = self.copy()
        moved.move_to(folder)
        with located(file=path):
            text = moved.to_text()
        with replacing(path) as stream:
            stream.write(text.encode())
        self.move_to(folder)
        self.path, self._text = path, text

    def with_parameters(self, parameters: Mapping[str, Any]) -> Self:
        """A copy with other values. "K" is a parameter of the model, and "pid.kp" of a block."""
        if not isinstance(parameters, Mapping):
            raise FracblocksError('parameters are given as a dictionary, such as {"K": 2}')
        twin = self.copy()
        with located(file=self.path):
            for key, value in parameters.items():
                if key in twin.parameters:
                    twin.parameters[key] = plain_data(value)
                    continue
                _, diagram, rest = twin.locate(str(key))
                block, _, name = rest.rpartition(".")
                if not block:
                    advice = (
                        "" if self.parameters else 'the model has none; a block\'s is "block.name"'
                    )
                    raise FracblocksError(unknown("parameter", key, self.parameters, advice))
                diagram.set(block, **{name: value})
        return twin

    def with_settings(self, **settings: Any) -> Self:
        """A copy with other solver settings; None changes nothing."""
        twin = self.copy()
        twin.solver |= _given(**settings)
        return twin

    def compile(self, probes: Sequence[str] = ()) -> Compilation:
        """The model's problems, its signals, and its schedule if it has one."""
        probes = self._output_texts(probes)
        compilation = Compilation(self, self.solver, self.folder or Path(), probes)
        compilation.problems[:0] = map(_stray, self.strays)
        if not self.blocks:
            compilation.problems.append(FracblocksError("the model has no blocks; add some"))
        for problem in compilation.problems:
            problem.at(file=self.path)
        return compilation

    def start(
        self,
        parameters: Mapping[str, Any] | None = None,
        probes: Sequence[str] = (),
        compiling: Callable[[], None] = lambda: None,
    ) -> Run:
        """A run at its first sample, to be advanced by the caller."""
        model = self.with_parameters(parameters) if parameters else self
        compilation = model.compile(probes)
        if compilation.problems or compilation.schedule is None:
            raise first_of(compilation.problems)
        info = {
            "model": self.name,
            "file": str(self.path) if self.path else None,
            "hash": self.digest(),
            "parameters": {n: np.asarray(v).tolist() for n, v in names_at(model).items()},
            "overrides": {key: _recorded(value) for key, value in (parameters or {}).items()},
            "solver": asdict(compilation.schedule.graph.grid),
            "version": __version__,
        }
        with located(file=self.path):
            return Run(compilation.schedule, info, compiling)

    def digest(self) -> str:
        """The SHA-256 of the blocks, wires and parameters. Layout and comments do not count."""
        text = json.dumps(contents(self, saving=False), sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()

    def to_text(self) -> str:
        """What `save` writes."""
        if not (isinstance(self.name, str) and isinstance(self.description, str)):
            raise FracblocksError("a model's name and description must be text")
        data = {
            "format": FORMAT,
            "name": self.name,
            "description": self.description,
            "solver": self.solver,
        }
        data = {key: value for key, value in data.items() if value} | contents(self) | self.studies
        text = document.write(_plain(data), self._text)
        try:
            text.encode()
        except UnicodeError:
            raise FracblocksError("a name or a text holds a broken Unicode character") from None
        return text

    @classmethod
    def from_text(cls, text: str) -> Self:
        """The model in a file's text. It may be unfinished or invalid; `check` says."""
        data = document.parse(text)
        _check_format(data.pop("format", FORMAT))
        model = cls(take(data, "name", str, ""), description=take(data, "description", str, ""))
        model.solver = take(data, "solver", dict, {})
        model.studies = {key: take(data, key, dict, {}) for key in STUDIES if key in data}
        fill(model, data)
        model._text = text
        return model

    def move_to(self, folder: Path) -> None:
        """Make `folder` the one that paths start from, and keep them pointing at their files."""
        old, self.folder = self.folder or Path(), folder
        for _, diagram in self.walk():
            for name, block in diagram.blocks.items():
                for key, value in block.given.items():
                    if isinstance(block.declared.get(key), FilePath) and isinstance(value, str):
                        with suppress(OSError, ValueError):  # on another drive, or no path at all
                            if (old / value).exists() and not (folder / value).exists():
                                moved = Path(os.path.relpath(old / value, folder)).as_posix()
                                diagram.blocks[name] = diagram.blocks[name].replace(**{key: moved})

    def __repr__(self) -> str:
        return f"<Model {quote(self.name)} of {len(self.blocks)} blocks>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr>{''.join(f'<td>{html.escape(cell[:200])}</td>' for cell in row)}</tr>"
            for row in ((n, repr(b), ", ".join(self.sources[n])) for n, b in self.blocks.items())
        )
        values = ", ".join(f"{name} = {value}" for name, value in self.parameters.items())
        head = "".join(f"<p>{html.escape(text)}</p>" for text in (self.description, values) if text)
        return (
            f"<b>{html.escape(self.name or 'Model')}</b>{head}"
            f"<table><tr><th>Block</th><th>Type</th><th>Inputs</th></tr>{rows}</table>"
        )


def load(path: str | Path) -> Model:
    """Open a model file, or a shipped example by its name. No code in it is ever run."""
    if not isinstance(path, str | os.PathLike):
        raise FracblocksError(f"load takes the path of a model file, not {quote(path)}")
    if "\n" in str(path):
        raise FracblocksError("load takes the path of a file; for its text, use Model.from_text")
    path = as_path(path) if os.path.isfile(as_path(path)) else example_path(path)
    with located(file=path):
        model = Model.from_text(read_text(path, document.MAX_BYTES))
    model.path, model.folder = path, path.absolute().parent
    return model


def _stray(key: str) -> FracblocksError:
    if key in SOLVER_KEYS:
        return FracblocksError(unknown("key", key, (), "put it under [solver]"))
    return FracblocksError(unknown("key", key, _KEYS))


def _check_format(version: Any) -> None:
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise FracblocksError(
            f"the format must be a whole number, as in format = 1, not {version!r:.40}"
        )
    if version > FORMAT:
        raise FracblocksError(
            f"the file has format {version}, and fracblocks {__version__} reads up to format "
            f"{FORMAT}; upgrade fracblocks to open it"
        )


def _given(**settings: Any) -> Data:
    return {key: plain_data(value) for key, value in settings.items() if value is not None}


def _recorded(value: Any) -> Any:
    value = plain_data(value)
    return value if isinstance(value, int | float | str | list) else repr(value)


def _plain(value: Any) -> Any:
    """Arrays and tuples that were put straight into the model's dictionaries become lists."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return plain_data(value)
