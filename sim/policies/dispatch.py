"""The default way to run a site's battery."""

from sim.compilable import compilable
from sim.policies.base import Dispatch, Now


class RenewablesFirst(Dispatch):
    """Renewables first, then the battery, then the grid. The battery charges only on surplus."""

    name = "renewables-first"
    every_step = False
    charges_from_grid = False

    def battery_kw(self, now: Now) -> float:
        return net_load_kw(now)


@compilable
def net_load_kw(now: Now) -> float:
    """What the site needs beyond its PV and wind; negative in a surplus."""
    return now.ev_kw - now.surplus_kw
