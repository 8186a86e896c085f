"""What analyses and expectations can refer to: a study's groups of trials, its names and its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from hctoolkit.recordings.model import Recording, Trial
from hctoolkit.spec import Expression, ExpressionError, Quantity, Scope, StateRecord, Study, SynapseRecord


@dataclass(frozen=True)
class Names:
    populations: tuple[str, ...]
    spiking: tuple[str, ...]  # the populations whose spikes are recorded
    signals: tuple[str, ...]
    conditions: tuple[str, ...]
    phases: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Outline:
    """Before a study has run, `recording` has one empty trial for each run and condition."""

    study: Study
    recording: Recording
    names: Names | None  # None while the files that a spec names are still unread
    _scopes: dict[tuple[int, str], Scope] = field(default_factory=dict)

    @classmethod
    def before_running(cls, study: Study) -> "Outline":
        points = study.sweep_points()
        units = {name: value.unit_text for name, value in points[0].items()}
        runs = tuple({name: _label(value) for name, value in point.items()} for point in points)
        names = _planned_names(study) if study.populations else None
        conditions = names.conditions if names else ("",)
        trials = tuple(Trial(run, condition, 0, 0.0) for run in range(len(runs)) for condition in conditions)
        return cls(study, Recording({}, trials, runs, units), names)

    @classmethod
    def of(cls, study: Study, recording: Recording) -> "Outline":
        return cls(study, recording, _planned_names(study) if study.populations else _recorded_names(recording))

    @cached_property
    def _points(self) -> tuple[Mapping[str, Quantity], ...]:
        return self.study.sweep_points()

    @cached_property
    def base_scope(self) -> Scope:
        return self.study.scope()

    @cached_property
    def _settings(self) -> dict[str, Mapping[str, Expression]]:
        return {name: condition.set for name, condition in self.study.protocol.conditions.items() if condition.set}

    def scope(self, run: int, condition: str = "") -> Scope:
        if (run, condition) not in self._scopes:
            scope = self.base_scope.with_parameters(self._points[run] if self.study.sweep else {})
            self._scopes[run, condition] = scope.with_parameters(self._settings.get(condition, {}))
        return self._scopes[run, condition]

    def varies_with(self, expression: Expression) -> tuple[str, ...]:
        """The labels that a value depends on: swept parameters, "condition", and "trial" if it is drawn for each."""
        reached: set[str] = set()
        for condition in ("", *self._settings):
            reached |= expression.names(self.scope(0, condition))
        labels = [name for name in self.study.sweep if name in reached]
        if any(not reached.isdisjoint(settings) for settings in self._settings.values()):
            labels.append("condition")
        if not reached.isdisjoint(self.study.protocol.each_trial):
            labels.append("trial")
        return tuple(labels)

    @cached_property
    def varying_parameters(self) -> tuple[str, ...]:
        settings = (name for each in self._settings.values() for name in each)
        names = dict.fromkeys(
            [*self.base_scope.parameter_names, *self.study.sweep, *settings, *self.study.protocol.each_trial]
        )
        return tuple(name for name in names if self.varies_with(Expression(name)))

    @cached_property
    def constant_parameters(self) -> frozenset[str]:
        return frozenset(self.base_scope.parameter_names).difference(self.varying_parameters)

    def labels_of(self, trial: Trial) -> dict[str, float | str]:
        return {**self.recording.runs[trial.run], "condition": trial.condition}

    def distinct_trials(self, recording: Recording, labels: tuple[str, ...]) -> dict[tuple[float | str, ...], Trial]:
        """One trial for each combination of values that the labels take."""
        if "trial" in labels:
            raise ExpressionError(
                "this depends on a parameter that is drawn for each trial",
                "Use a value that is the same for all the trials of a group.",
            )
        return {tuple(self.labels_of(trial)[name] for name in labels): trial for trial in recording.trials}


def _label(value: Quantity) -> float | str:
    if value.is_list:
        return str(value)
    return str(value.value.item()) if value.is_text else float(value.numbers())


def _planned_names(study: Study) -> Names:
    record = study.record
    owners: list[tuple[str, StateRecord | SynapseRecord]] = [*record.states.items(), *record.synapses.items()]
    return Names(
        populations=tuple(study.populations),
        spiking=tuple(record.spikes),
        signals=(*(f"{owner}.{name}" for owner, entry in owners for name in entry.variables), *record.signals),
        conditions=tuple(study.protocol.conditions),
        phases=tuple(name for name, phase in study.protocol.phases.items() if phase.record),
    )


def _recorded_names(recording: Recording) -> Names:
    trials = recording.trials
    return Names(
        populations=tuple(recording.populations),
        spiking=tuple(dict.fromkeys(name for trial in trials for name in trial.spikes)),
        signals=tuple(dict.fromkeys(name for trial in trials for name in trial.signals)),
        conditions=recording.conditions,
        phases=tuple(dict.fromkeys(name for trial in trials for name in trial.phases)),
    )
