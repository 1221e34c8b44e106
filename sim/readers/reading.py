"""How a file was understood, for `chargeplan check`, the terminal and the report."""

from dataclasses import dataclass, field


@dataclass
class Reading:
    """What was found in one input, what was left out of it, and what looks wrong."""

    file: str
    kind: str
    facts: list[str] = field(default_factory=list)
    left_out: dict[str, int] = field(default_factory=dict)  # rows, by reason
    warnings: list[str] = field(default_factory=list)
    sites: list[str] = field(default_factory=list)  # that use it

    def alerts(self) -> list[str]:
        """What the user must see even without asking."""
        lines = list(self.warnings)
        counts = [f"{count:,} {reason}" for reason, count in self.left_out.items() if count]
        if counts:
            lines.insert(0, f"rows left out: {', '.join(counts)}")
        return [f"{self.file}: {line}" for line in lines]
