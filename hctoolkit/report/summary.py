"""summary.json: the report's numbers and verdicts, for programs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hctoolkit.report.contents import Contents

FORMAT = 1


def summarise(contents: Contents, figures: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """Plain data that strict JSON can hold: NaN and infinity become None."""
    expect = {
        verdict.claim: {
            "status": verdict.status,
            "expression": verdict.expression,
            "measured": [{**vars(measurement), "text": measurement.text} for measurement in verdict.measured],
            "reason": verdict.reason,
        }
        for verdict in contents.verdicts
    }
    analyses = {
        section.name: {
            "method": section.method.name,
            "units": {
                name: unit for outcome in section.outcomes for name, unit in outcome.result.units.items() if unit
            },
            "results": [
                {"labels": outcome.labels, "numbers": outcome.result.numbers, "notes": outcome.result.notes}
                for outcome in section.outcomes
            ],
            "errors": section.errors,
            "figures": figures.get(section.name, ()),
        }
        for section in contents.sections
    }
    return _plain(
        {
            "format": FORMAT,
            "name": contents.name,
            "expect": expect,
            "warnings": contents.warnings,
            "analyses": analyses,
            "label_units": contents.label_units,
            "provenance": contents.provenance,
        }
    )


def _plain(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
