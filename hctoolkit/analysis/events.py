"""Events whose times are parameters of each trial: drawn by a protocol, or columns of a trials table."""

import math

from hctoolkit.analysis.result import NoResult
from hctoolkit.errors import InputError
from hctoolkit.recordings.model import Recording, Trial


def trial_number(trial: Trial, name: str) -> float:
    """The value of a trial's numeric parameter, in the unit that the recording gives for it."""
    if name not in trial.parameters:
        raise InputError(f"The trials have no parameter {name}. They have: {', '.join(trial.parameters) or 'none'}.")
    value = trial.parameters[name]
    if isinstance(value, str):
        raise InputError(f"The parameter {name} must be a number, but it is {value!r} in trial {trial.index}.")
    if not math.isfinite(value):
        raise NoResult(f"Trial {trial.index} of {trial.condition} has no value for {name}.")
    return value


def event_time_ms(recording: Recording, trial: Trial, name: str | None) -> float:
    """The time that a parameter holds, counted from the start of the trial. Without a name it is that start."""
    if name is None:
        return 0.0
    from astropy import units

    value, unit = trial_number(trial, name), recording.parameter_units.get(name, "")
    try:
        time_ms = float(units.Unit(unit).to("ms", value))
    except ValueError:
        raise InputError(f"The parameter {name} must be a time, but its unit is {unit or 'not given'}.") from None
    if not 0 <= time_ms <= trial.duration_ms:
        raise InputError(
            f"{name} is {time_ms:g} ms, outside a trial of {trial.duration_ms:g} ms. Event times count from the "
            "start of the whole trial, so leave out `phase` and `between`."
        )
    return time_ms
