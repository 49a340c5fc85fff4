"""Every released name, parameter and keyword is still there. A release adds its new ones to released_names.txt."""

import contextlib
import inspect
import pathlib
import re

import pytest

import trafficfit
from trafficfit import _options

RELEASED = (pathlib.Path(__file__).parent / "released_names.txt").read_text().split()


def names():
    """Such as `Model.load`, `Model.load(0:path)`, `fit(init)` and `size[buffer]`, which is a keyword."""
    public = {name: getattr(trafficfit, name) for name in trafficfit.__all__}
    for name, value in list(public.items()):
        if inspect.isclass(value) and not issubclass(value, Warning):
            members = [*dir(value), *inspect.get_annotations(value)]
            public |= {f"{name}.{own}": getattr(value, own, None) for own in members if not own.startswith("_")}
    for name, value in public.items():
        yield name
        if not inspect.isfunction(value) and not inspect.ismethod(value):
            continue
        for place, parameter in enumerate(inspect.signature(value).parameters.values()):
            if parameter.kind == parameter.VAR_KEYWORD:
                group = getattr(_options, re.findall(r"\w+", parameter.annotation)[-1])
                yield from (f"{name}[{keyword}]" for keyword in group.__annotations__)
            elif parameter.kind == parameter.KEYWORD_ONLY:
                yield f"{name}({parameter.name})"
            else:
                yield f"{name}({place}:{parameter.name})"


def test_every_released_name_is_there():
    assert len(RELEASED) > 200
    assert set(RELEASED) - set(names()) == set()


def test_every_keyword_reaches_the_planner(fixtures):
    path = fixtures / "gaps.txt"
    trace = trafficfit.read(path)
    for name in names():
        if found := re.fullmatch(r"(\w+)\[(\w+)\]", name):
            step, keyword = found.groups()
            arguments = {
                "read": [path],
                "bursts": [path],
                "departures": [trafficfit.Model.from_matrices([[-1]], [[1]])],
                "compare": [trace, trafficfit.Model.from_matrices([[-1]], [[1]])],
            }
            # An unknown keyword would be a TypeError.
            with contextlib.suppress(ValueError):
                getattr(trafficfit, step)(*arguments.get(step, [trace]), **{keyword: ["?", "?"]})


def test_an_error_has_its_code_and_its_facts(fixtures):
    with pytest.raises(ValueError, match="excess is lost") as raised:
        trafficfit.size(trafficfit.read(fixtures / "gaps.txt"), utilization=2, loss=1e-3)
    assert (raised.value.code, raised.value.facts) == ("overloaded", {"load": pytest.approx(2)})
    with pytest.raises(ValueError, match="buffer=") as raised:
        trafficfit.queue(trafficfit.read(fixtures / "gaps.txt"), utilization=0.5, buffer=5, no_waiting=True)
    assert raised.value.code == "settings_conflict"


def test_a_target_on_the_response_time_gives_the_mm1_answer():
    poisson = trafficfit.Model.from_matrices([[-1]], [[1]])
    advice = trafficfit.size(poisson, service="exponential", response="3s", percentile=95)
    assert advice.service_time == pytest.approx(1 / (1 + 2.995732 / 3), rel=2e-3)
    assert advice.solutions[0].response_at_percentile == pytest.approx(3, rel=5e-3)
