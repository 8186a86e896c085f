"""From a study and its recordings to its findings: the results of its analyses and the verdicts on them."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from hctoolkit.analysis.silence import silence_warnings
from hctoolkit.findings.measuring import Evidence
from hctoolkit.findings.outline import Outline
from hctoolkit.findings.plans import Plan, first_look, plan_analysis
from hctoolkit.findings.sections import blank_section, run_section
from hctoolkit.findings.verdicts import check_expectation, judge
from hctoolkit.recordings.model import Recording
from hctoolkit.report.contents import Contents
from hctoolkit.spec import Problems, Study

__all__ = ["analyse_and_report", "check_analyses"]


def check_analyses(study: Study) -> list[str]:
    """Raises a SpecError with every fault of `analyses` and `expect`. Returns warnings about what will be left out."""
    if not study.analyses and not study.expect:
        return []
    return _checked(Outline.before_running(study))[1]


def analyse_and_report(
    study: Study,
    recording: Recording,
    folder: Path,
    *,
    provenance: Mapping[str, object],
    warnings: Sequence[str],
    progress: Callable[[str], None] | None = None,
) -> dict[str, Any]:
    """Write summary.json, figures/ and report.html, and return the summary. `progress` is told of each step."""
    from hctoolkit.report.page import write_report

    outline = Outline.of(study, recording)
    plans, left_out = _checked(outline)
    sections = [run_section(plan, outline, progress or (lambda step: None)) for plan in plans or first_look(outline)]
    failures = [f"The analysis {section.name} failed. {section.errors[0]}" for section in sections if section.errors]
    evidence = Evidence(outline, sections, has_run=True)
    contents = Contents(
        name=study.name,
        description=study.description,
        verdicts=[judge(claim, expression, evidence) for claim, expression in study.expect.items()],
        sections=sections,
        warnings=list(dict.fromkeys([*warnings, *silence_warnings(recording), *left_out, *failures])),
        facts=_facts(recording),
        provenance=provenance,
        spec_text=study.resolved_yaml(),
        label_units={name: recording.parameter_units.get(name, "") for name in study.sweep},
        replicates=study.seed.names(outline.base_scope),
    )
    return write_report(contents, Path(folder), progress)


def _checked(outline: Outline) -> tuple[list[Plan], list[str]]:
    study, problems, plans = outline.study, Problems(), []
    for name in study.analyses:
        with problems.collecting():
            plans.append(plan_analysis(name, outline))
    warnings = [f"The analysis {plan.name} is left out. {plan.skipped}" for plan in plans if plan.skipped]
    faulty = (study.analyses.keys() - {plan.name for plan in plans}) | outline.base_scope.faulty.keys()
    evidence = Evidence(outline, [blank_section(plan, outline) for plan in plans], has_run=False)
    for claim, expression in study.expect.items():
        used = expression.names(outline.base_scope) | expression.calls(outline.base_scope)
        if faulty.isdisjoint(name.partition(".")[0] for name in used if "." in name):
            with problems.collecting():
                if reason := check_expectation(expression, evidence):
                    warnings.append(f'"{claim}" cannot be tested. {reason}')
    problems.raise_any()
    return plans, warnings


def _facts(recording: Recording) -> list[str]:
    counts = {
        "neuron": sum(population.size for population in recording.populations.values()),
        "run": len(recording.runs),
        "condition": len(recording.conditions),
        "trial": len(recording.trials),
    }
    facts = [
        f"{count:,} {noun}{'s' * (count != 1)}"
        for noun, count in counts.items()
        if count > 1 or (count and noun in ("neuron", "trial"))
    ]
    seconds = sum(trial.duration_ms for trial in recording.trials) / 1000
    return [*facts, f"{seconds:,.6g} s in all"]
