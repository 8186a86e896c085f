"""What `run` and `analyse` print at the end, and their exit status."""

from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from hctoolkit.results import Results


def conclude(results: "Results", *, strict: bool) -> None:
    verdicts = results.summary["expect"]
    for claim, verdict in verdicts.items():
        held = verdict["status"] == "held"
        typer.secho(f"{verdict['status']:<10}", fg="green" if held else "red", nl=False)
        print(claim)
    failed = [name for name, analysis in results.summary["analyses"].items() if analysis["errors"]]
    for name in failed:
        typer.echo(f"The analysis {name} failed: {results.summary['analyses'][name]['errors'][0]}", err=True)
    print(f"Report: {results.report}")
    if failed or (strict and any(verdict["status"] != "held" for verdict in verdicts.values())):
        raise typer.Exit(1)
