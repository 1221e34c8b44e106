"""Years that differ, stages and uncertain inputs, against closed forms and brute force."""

from pathlib import Path

from validation.life import coverage, stages, years


def section(scratch: Path) -> str:
    parts = [years.blocking(scratch), years.interpolation(scratch), stages.brute_force(scratch), coverage.text(scratch)]
    return "## A project's life\n\nAll inputs are assumed.\n\n" + "\n".join(parts)
