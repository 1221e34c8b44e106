"""Everything that can be refused before any planning: files, plug-ins, options and targets."""

from collections.abc import Callable
from dataclasses import dataclass

from sim.assess.catalogue import CATALOGUE
from sim.assess.metrics import metric_names
from sim.campaign.planner import Planner
from sim.campaign.plugins import Plugins
from sim.draws.inputs import Inputs, prepare
from sim.engine.build import Rules
from sim.study.errors import RunError, suggest
from sim.study.study import ALL_SITES, Study, input_error

_WHOLE_STUDY_ONLY = ("losses_kwh", "unconverged_hours", "ev_solar_share")


@dataclass
class Checked:
    """A study that is ready to run."""

    inputs: Inputs
    rules: Rules
    planners: dict[str, Callable[[], Planner] | RunError]  # one that cannot be loaded does not stop the others
    warnings: list[str]


def check_study(study: Study, plugins: Plugins) -> Checked:
    _check_metrics(study)
    _check_connections(study)
    planners: dict[str, Callable[[], Planner] | RunError] = {}
    for index, choice in enumerate(study.planners):
        try:
            planners[choice.name] = plugins.maker("planners", choice, study, ("planners", index))
        except RunError as error:
            planners[choice.name] = error
    rules, inputs = plugins.rules(study), prepare(study)
    alerts = [line for reading in inputs.readings for line in reading.alerts()]
    return Checked(inputs, rules, planners, list(dict.fromkeys(alerts + _doubts(study))))


def need_something_to_judge(study: Study) -> None:
    if not study.plans and not study.planners:
        raise input_error(study, (), "needs `plans` or `planners`, or --planner on the command line")


def _check_metrics(study: Study) -> None:
    known = metric_names(study)
    named = [(("targets", name), name) for name in study.targets]
    for path, name in named + [(("campaign", "precision", name), name) for name in study.campaign.precision]:
        if name in CATALOGUE and name not in known:
            raise input_error(study, path, f"this metric needs a study with `{CATALOGUE[name].needs}`")
        if name not in known:
            raise input_error(study, path, f"unknown metric{suggest(name, known)}")
    for name, target in study.targets.items():
        if target.site != ALL_SITES and (name in _WHOLE_STUDY_ONLY or name not in CATALOGUE):
            raise input_error(study, ("targets", name, "site"), "this metric exists only for the study as a whole")
        is_share = CATALOGUE[name.partition(".")[0]].unit == "share" and name != "roi" and name != "irr"
        if is_share and max(target.max or 0, target.min or 0) > 1:
            raise input_error(study, ("targets", name), "this metric is a share from 0 to 1; write 5% as 0.05")
    campaign = study.campaign
    if campaign.max_replications is not None and not study.targets and not campaign.precision:
        raise input_error(study, ("campaign", "max_replications"), "needs targets or `precision` to know when to stop")


def _check_connections(study: Study) -> None:
    """Guessing what stands already would buy it twice, or credit a contract that never was."""
    for name, site in study.sites.items():
        priced = (study.costs and study.costs.connection_per_kw) or (
            site.tariff and site.tariff.contracted_per_kw_month
        )
        if priced and (site.load_kw or site.existing) and site.grid.existing_kw is None:
            has = "existing chargers" if site.existing else "other load"
            cause = f"the site has {has} and its connection has a price, so state how much of it stands already"
            raise input_error(study, ("sites", name, "grid", "existing_kw"), f"{cause}; 0 for a new site")


def _doubts(study: Study) -> list[str]:
    doubts = []
    days = study.calendar.days - study.calendar.warmup_days
    earns = any(site.tariff for site in study.sites.values())
    if study.costs and earns and (days < 365 or days % 365 > 3):
        doubts.append(f"NPV scales the {days} counted days to a year, so it may miss seasons of sun, prices and demand")
    if study.costs and not earns:
        doubts.append("no site has a tariff, so NPV counts only investment and upkeep")
    if study.campaign.replications == 1:
        doubts.append("one replication gives no intervals, so targets stay undecided")
    return doubts
