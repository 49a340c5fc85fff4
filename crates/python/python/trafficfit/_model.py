"""A model of traffic."""

from __future__ import annotations

import gzip
import json
import pathlib
from collections.abc import Iterator
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _options
from ._results import warn
from ._traffic import Trace


class Model:
    """A Markov model or a reference source, from `fit`, `Model.load` or `Model.from_matrices`. It can be pickled."""

    def __init__(self, text: str) -> None:
        """Takes the text of a model file."""
        self._inner = _native.Model(text)

    @classmethod
    def _of(cls, inner: _native.Model) -> Model:
        model = object.__new__(cls)
        model._inner = inner
        return model

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Model:
        """Reads a model file, such as `traffic fit -o` writes."""
        content = pathlib.Path(path).read_bytes()
        try:
            text = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
            return cls(text.decode(json.detect_encoding(text)))
        except (ValueError, EOFError) as error:
            raise ValueError(f"{path}: {error}") from None

    @classmethod
    def from_matrices(cls, d0: ArrayLike, d1: ArrayLike) -> Model:
        """The MAP with these rates per second: without an arrival, and with one."""
        rows = {name: np.asarray(matrix, dtype=float).tolist() for name, matrix in (("d0", d0), ("d1", d1))}
        return cls(json.dumps({"version": 1, "kind": "map", **rows}, allow_nan=False))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes its model file, which the command line reads too. A name that ends in .gz is compressed."""
        content, path = self.to_json().encode(), pathlib.Path(path)
        path.write_bytes(gzip.compress(content) if path.suffix.lower() == ".gz" else content)

    def to_json(self) -> str:
        """The text of its model file."""
        return self._inner.text()

    @property
    def family(self) -> str:
        """The family that was fitted, or else the kind of its file."""
        return self._inner.family()

    @property
    def states(self) -> int | None:
        """Their number; None if it is not a Markov model."""
        return self._inner.states()

    @property
    def rate(self) -> float:
        """Mean arrivals per second."""
        return self._inner.rate()

    @property
    def parameters(self) -> dict[str, Any]:
        """The family's own parameters."""
        return dict(json.loads(self.to_json()).get("parameters", {}))

    @property
    def d0(self) -> NDArray[np.float64]:
        """The rates per second of transitions without an arrival. See `d1`."""
        return self._matrices()[0]

    @property
    def d1(self) -> NDArray[np.float64]:
        """The rates per second of transitions with an arrival.

        A model that is not continuous gives those of its nearest MAP, with a warning. `fit(continuous=True)`
        avoids that.
        """
        return self._matrices()[1]

    def _matrices(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        d0, d1, is_exact, has_batches = self._inner.matrices()
        if not is_exact:
            warn(["the model is not continuous, so d0 and d1 are its nearest MAP's; fit with continuous=True"], depth=2)
        if has_batches:
            warn(["the model has batches, and d1 counts each as one arrival"], depth=2)
        return np.array(d0), np.array(d1)

    def sample(self, arrivals: int, seed: int = 1) -> Trace:
        """A trace of so many arrivals: the one that `traffic generate` writes with this seed."""
        return Trace._of(self._inner.sample(_options.whole("arrivals", arrivals, 1, 10**9), _options.seed_of(seed)))

    def gaps(self, seed: int = 1) -> Iterator[float]:
        """Seconds between arrivals, without end, as for SimPy's `env.timeout`. They are those of `sample`."""
        return _endless(self._inner.gaps(_options.seed_of(seed)))

    def __reduce__(self) -> tuple[type[Model], tuple[str]]:
        return Model, (self.to_json(),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash(self.to_json())

    def __repr__(self) -> str:
        states = "" if self.states is None else f" with {self.states} states"
        return f"<Model {self.family}{states}, {self.rate:.6g} arrivals per second>"


def _endless(gaps: _native.Gaps) -> Iterator[float]:
    # The first runs from a random instant, not from an arrival.
    yield from gaps.draw()[1:].tolist()
    while True:
        yield from gaps.draw().tolist()
