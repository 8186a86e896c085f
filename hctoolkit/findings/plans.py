"""Each entry of `analyses:` as the calls that it stands for: a method, groups of trials, and arguments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any

from hctoolkit.analysis.arguments import Limits, Unit
from hctoolkit.analysis.grouping import Labels, groups
from hctoolkit.analysis.registry import GENERAL_KEYS, REQUIRED, Method, methods
from hctoolkit.findings.arguments import ArgumentReader, NotSwept
from hctoolkit.findings.outline import Outline
from hctoolkit.recordings.model import Recording
from hctoolkit.spec import Problems, SpecError, suggest

_MOST_FIRST_LOOKS = 4


@dataclass(frozen=True)
class Settings:
    arguments: Mapping[str, Any] = field(default_factory=dict)
    between_ms: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Call:
    labels: Labels
    recording: Recording
    settings: Settings


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    method: Method
    calls: Sequence[Call] = ()
    skipped: str = ""  # why there are no calls
    title: str = ""
    phase: str | None = None
    written: Mapping[str, Any] = field(default_factory=dict)  # the arguments and general keys, as the spec has them


def first_look(outline: Outline) -> list[Plan]:
    """For a spec without analyses: a raster, and the rates and traces of the first few things recorded."""
    names = outline.names
    assert names is not None
    wanted: dict[str, tuple[str, str, dict[str, str]]] = {"raster": ("Spikes", "raster", {})} if names.spiking else {}
    for population in names.spiking[:_MOST_FIRST_LOOKS]:
        wanted[f"{population}.rate"] = (f"Firing rate of {population}", "firing_rate", {"population": population})
    for signal in names.signals[:_MOST_FIRST_LOOKS]:
        wanted[f"{signal}.trace"] = (signal, "traces", {"signal": signal})
    members = groups(outline.recording, ("run", "condition"))
    return [
        Plan(name, methods()[method], [Call(*each, Settings(given)) for each in members], title=title, written=given)
        for name, (title, method, given) in wanted.items()
    ]


def plan_analysis(name: str, outline: Outline) -> Plan:
    """Raises a SpecError with all the faults of the entry."""
    study, key = outline.study, ("analyses", name)
    entry = study.analyses[name]
    method = methods().get(entry.method)
    if method is None:
        mend = suggest(entry.method, methods()) + " `hctoolkit list analyses` describes them all."
        raise SpecError([study.problem((*key, "method"), f"there is no method {entry.method}", mend)])

    problems = Problems()
    per, chosen = method.per, outline.recording
    with problems.collecting():
        _check_keys(name, method, outline)
    with problems.collecting():
        per = _per(name, method, outline)
    with problems.collecting():
        chosen = _in_conditions(name, chosen, outline)
    with problems.collecting():
        chosen = _in_runs(name, chosen, outline)
    if entry.phase is not None:
        with problems.collecting():
            ArgumentReader(outline, chosen).check_name(entry.phase, "phase", (*key, "phase"))

    calls: list[Call] = []
    skipped = "" if chosen.trials else "No trial meets its `only` and `conditions`."
    # An entry that picks no trials is still checked, against the first trial of the study.
    checked = chosen if chosen.trials else replace(outline.recording, trials=outline.recording.trials[:1])
    with problems.collecting():
        try:
            calls = _calls(name, method, groups(checked, per), outline)
        except NotSwept as reason:
            skipped = str(reason)
    problems.raise_any()
    general = {word: getattr(entry, word) for word in ("conditions", "only", "phase", "between")}
    written = {**entry.arguments, **{word: value for word, value in general.items() if value is not None}}
    return Plan(name, method, () if skipped else calls, skipped, entry.title or name, entry.phase, written)


def _check_keys(name: str, method: Method, outline: Outline) -> None:
    study, key = outline.study, ("analyses", name)
    given = study.analyses[name].arguments
    options = [*method.arguments, *GENERAL_KEYS[1:]]
    problems = [
        study.problem((*key, word), f"{method.name} has no argument {word}", suggest(word, options))
        for word in given
        if word not in method.arguments
    ]
    missing = [
        word for word, argument in method.arguments.items() if argument.default is REQUIRED and word not in given
    ]
    if missing:
        problems.append(study.problem(key, f"{method.name} needs {', '.join(missing)}", f"Add `{missing[0]}: ...`."))
    if problems:
        raise SpecError(problems)


def _per(name: str, method: Method, outline: Outline) -> tuple[str, ...]:
    study = outline.study
    per = study.analyses[name].per
    options = ["run", "condition", *study.sweep]
    for number, word in enumerate(per or ()):
        if word not in options and word not in outline.constant_parameters:  # --set may have ended its sweep
            message = f"results cannot be divided by {word}"
            raise SpecError([study.problem(("analyses", name, "per", number), message, suggest(word, options))])
    return method.per if per is None else tuple(per)


def _in_conditions(name: str, recording: Recording, outline: Outline) -> Recording:
    patterns = outline.study.analyses[name].conditions
    if patterns is None or outline.names is None:
        return recording
    known = outline.names.conditions
    wanted: set[str] = set()
    for number, pattern in enumerate(patterns):
        matches = [pattern] if pattern in known else [each for each in known if fnmatchcase(each, pattern)]
        if not matches:
            key = ("analyses", name, "conditions", number)
            raise SpecError([outline.study.problem(key, f"there is no condition {pattern}", suggest(pattern, known))])
        wanted.update(matches)
    return replace(recording, trials=tuple(trial for trial in recording.trials if trial.condition in wanted))


def _in_runs(name: str, recording: Recording, outline: Outline) -> Recording:
    only = outline.study.analyses[name].only
    if only is None:
        return recording
    labels = outline.varies_with(only)
    with only.located():
        distinct = outline.distinct_trials(recording, labels)
    wanted = {row for row, trial in distinct.items() if only.mask(outline.scope(trial.run, trial.condition))}
    kept = (trial for trial in recording.trials if tuple(map(outline.labels_of(trial).get, labels)) in wanted)
    return replace(recording, trials=tuple(kept))


def _calls(name: str, method: Method, members: Sequence[tuple[Labels, Recording]], outline: Outline) -> list[Call]:
    """The arguments are read once for each combination of the labels that they depend on."""
    known: dict[tuple[float | str | None, ...], Settings] = {}
    varying: set[str] = set()
    calls = []
    for labels, group in members:
        settings = known.get(tuple(map(labels.get, sorted(varying)))) if varying <= labels.keys() else None
        settings = settings or _settings(name, method, group, outline, varying)
        known[tuple(map(labels.get, sorted(varying)))] = settings
        calls.append(Call(labels, group, settings))
    return calls


def _settings(name: str, method: Method, group: Recording, outline: Outline, varying: set[str]) -> Settings:
    entry, problems = outline.study.analyses[name], Problems()
    declared = method.arguments.get("variable")
    variable = declared and entry.arguments.get("variable", declared.default)
    reader = ArgumentReader(outline, group, variable if isinstance(variable, str) else None, varying)
    arguments, between_ms = {}, None
    for word, given in entry.arguments.items():
        if word in method.arguments:
            with problems.collecting():
                arguments[word] = reader.read(given, method.arguments[word].type, ("analyses", name, word))
    if entry.between is not None:
        with problems.collecting():
            start, stop = (reader.number(each, float, [Unit("ms"), Limits(at_least=0)]) for each in entry.between)
            if stop <= start:
                raise SpecError([entry.between[1].problem("the window ends before it starts", "Write [start, stop].")])
            between_ms = (start, stop)
    problems.raise_any()
    return Settings(arguments, between_ms)
