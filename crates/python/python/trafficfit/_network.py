"""Models made of other models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from . import _native, _options
from ._model import Model
from ._results import Departures
from ._steps import _fitted, _model, _warned

if TYPE_CHECKING:
    from typing_extensions import Unpack


def departures(
    model: Model,
    *,
    service_model: Model | None = None,
    states: int | None = None,
    **options: Unpack[_options.LineOptions],
) -> Departures:
    """What leaves a queue, as a `model` of at most so many `states` for the next queue, with its `truncation_error`.

    The arrivals are a MAP or a BMAP, and the service is exponential or a `service_model`. For a trace, see `queue`.
    """
    service = None if service_model is None else _model(service_model)
    most = None if states is None else _options.whole("states", states, 1, 10**9)
    answer = _warned(_native.departures(_model(model), service, most, *_options.split(options)), model)
    return Departures(answer, _fitted(answer))


def superposition(models: Sequence[Model], mix: Sequence[float] | None = None) -> Model:
    """One model for several independent ones, each with so many times its users."""
    factors = [1.0] * len(models) if mix is None else mix
    if len(factors) != len(models):
        raise ValueError(f"mix has {len(factors)} factors for {len(models)} models")
    parts = [(_model(model), float(factor)) for model, factor in zip(models, factors, strict=True)]
    return Model._of(_native.superposition(parts, _options.split({})[1]))
