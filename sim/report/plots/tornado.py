"""The uncertain inputs, ranked by how much each moves a result."""

from collections.abc import Sequence

from sim.report import words
from sim.report.logs import PlanLogs
from sim.report.plots import style
from sim.report.plots.panels import Panels
from sim.report.plots.style import Chart, Drawn, Spec, escaped
from sim.report.risk import Effect, Risk
from sim.report.risk_words import too_few_to_rank

_MOST_UNEXPLAINED = 0.9  # assumed: of a metric's variance
_MOST_METRICS = 3
_MOST_INPUTS = 12
_MOST_LETTERS_OF_A_KEY = 44
_ROW_PIXELS = 26
_ENDS = {"low": ("Input low: 10% of its draws", style.SERIES[1]), "high": ("Input high: 90%", style.ACCENT)}


def tornado(logs: PlanLogs) -> Drawn:
    found = logs.found
    risk = Risk(found)
    if not risk.has_range:
        return None
    if not risk.has_ranking:
        return f"The inputs are not ranked. {too_few_to_rank(risk)}"
    by_metric = {metric: risk.effects(logs.plan, metric) for metric in (found.headline_metric, *found.study.targets)}
    moved = [metric for metric, effects in by_metric.items() if any(map(_stands_out, effects))]
    unmoved = [words.quoted(words.label(metric)) for metric in by_metric if by_metric[metric] and metric not in moved]
    no_effect = f"No input was found to move {words.listed(unmoved)} beyond noise." if unmoved else ""
    if not moved:
        return no_effect or None
    moved = moved[:_MOST_METRICS]
    inputs = min(len(found.study.uncertain), _MOST_INPUTS)
    panels = Panels([_ROW_PIXELS * inputs + 10] * len(moved), gap=66, top=62)
    traces = []
    for metric in moved:
        effects = by_metric[metric][:inputs]
        title = "Change in: " + words.titled(metric, words.change_unit(metric, found.currency))
        if metric != found.headline_metric and found.year_of(logs.plan, metric):
            title += ", in each future's worst year"
        rows = style.named_rows([effect.key for effect in effects], _MOST_LETTERS_OF_A_KEY) | {"showgrid": False}
        panel = panels.add(escaped(title, 100), {"showline": True}, rows)
        for end in _ENDS:
            traces.append(_bars(risk, metric, effects, end) | panel | {"showlegend": metric == moved[0]})

    unexplained = [f"{by_metric[metric][0].unexplained:.0%} of {words.quoted(words.label(metric))}" for metric in moved]
    caption = (
        f"Plan {words.quoted(logs.plan)}. A bar is the change in the mean with one input at the value written on it, "
        f"while the others vary. It comes from a regression on the {found.replications:,} replications, and a grey one "
        f"is within noise. Chance, and inputs that act together, make the rest of the variance: "
        f"{words.listed(unexplained)}."
    )
    if inputs < len(found.study.uncertain):
        caption += f" Showing the strongest {inputs} of {len(found.study.uncertain):,} inputs."
    caption = f"{caption} {no_effect}".rstrip()
    return Chart("What moves the result", caption, traces, panels.layout | {"barmode": "overlay"})


def _stands_out(effect: Effect) -> bool:
    """Among many inputs and metrics, one in twenty is clear by chance. It then explains next to nothing."""
    return effect.is_clear and effect.unexplained < _MOST_UNEXPLAINED


def _bars(risk: Risk, metric: str, effects: Sequence[Effect], end: str) -> Spec:
    """Where both ends of an input move the result the same way, each gets half of the row."""
    name, colour = _ENDS[end]
    factor = 100 if words.is_share(metric) else 1  # to percentage points
    same_way = [effect.change_at_low * effect.change_at_high > 0 for effect in effects]
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "legendgroup": end,
        "x": [factor * getattr(effect, f"change_at_{end}") for effect in effects],
        "y": [row + is_halved * (-0.2 if end == "low" else 0.2) for row, is_halved in enumerate(same_way)],
        "width": [0.4 if is_halved else 0.7 for is_halved in same_way],
        "marker": {"color": [colour if effect.is_clear else style.LIGHT_GREY for effect in effects]},
        "text": [risk.value_words(effect.key, getattr(effect, end)) if effect.is_clear else "" for effect in effects],
        "textposition": "outside",
        "textfont": {"color": style.MUTED, "size": 11},
        "constraintext": "none",
        "cliponaxis": False,
        "hovertemplate": "%{x:+,.3~r}<extra></extra>",
    }
