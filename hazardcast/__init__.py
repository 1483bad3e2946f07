"""Hazardcast is a risk monitor for hazardous plant.

Only the names in `__all__` are public. Each public function does the same as the command of the
same name. Of the subpackages, `analyses` computes results, `views` formats them, `cli` is the
command line, and `web` is the web server.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hazardcast.analyses.ahp import ahp
    from hazardcast.analyses.barriers import barriers
    from hazardcast.analyses.check import check
    from hazardcast.analyses.demo import demo
    from hazardcast.analyses.export import export
    from hazardcast.analyses.fit import fit
    from hazardcast.analyses.forecast import forecast
    from hazardcast.analyses.history import history
    from hazardcast.analyses.learn import learn
    from hazardcast.analyses.load import load
    from hazardcast.analyses.network import network
    from hazardcast.analyses.plan import plan
    from hazardcast.analyses.possibility import possibility
    from hazardcast.analyses.profile import profile
    from hazardcast.analyses.rank import rank
    from hazardcast.analyses.record import record
    from hazardcast.analyses.template import template
    from hazardcast.analyses.zones import zones
    from hazardcast.views.result import HazardcastWarning, Result
    from hazardcast.web import serve
    from kb.common.findings import HazardcastError

__all__ = [
    "HazardcastError",
    "HazardcastWarning",
    "Result",
    "ahp",
    "barriers",
    "check",
    "demo",
    "export",
    "fit",
    "forecast",
    "history",
    "learn",
    "load",
    "network",
    "plan",
    "possibility",
    "profile",
    "rank",
    "record",
    "serve",
    "template",
    "zones",
]

_MODULE_OF_NAME = {
    "HazardcastError": "kb.common.findings",
    "HazardcastWarning": "hazardcast.views.result",
    "Result": "hazardcast.views.result",
    "serve": "hazardcast.web",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import a public name when it is first used, so that `--help` need not load pandas."""
        if name not in __all__:
            raise AttributeError(f"module 'hazardcast' has no attribute {name!r}")
        module = import_module(_MODULE_OF_NAME.get(name, f"hazardcast.analyses.{name}"))
        return getattr(module, name)

    def __dir__() -> list[str]:
        return __all__
