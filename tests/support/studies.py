"""Computes a study in this process, without files or figures."""

from functools import cache

from gkdv.pipeline import config
from gkdv.pipeline.planning.plan import Plan
from gkdv.runs.execution.running import perform
from support import ROOT


def planned(name, problem, reference=None, **settings):
    given = {"studies": [name], "problem": problem, name: settings}
    if reference:
        given["reference"] = reference
    plan = Plan(config.load([ROOT / "config" / "config.yaml"], given, ROOT))
    plan.check([name])
    return plan.studies[name]


def reduced(name, problem, reference=None, **settings):
    return planned(name, problem, reference, **settings).reduce(cache(perform))
