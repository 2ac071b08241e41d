"""Everything that a config asks for: its studies, and their runs, each once."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from gkdv.drawing.palette import assign_slots
from gkdv.inputs import limits
from gkdv.inputs.expressions.formula import suggestion
from gkdv.inputs.profile import Profile
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.inputs.values import about
from gkdv.runs.files.store import Task
from gkdv.runs.specs.accuracy import AccuracySpec
from gkdv.studies import all_studies
from gkdv.studies.framework.context import Context

REFERENCE, CONTROL = "reference", "control"


class Plan:
    def __init__(self, config: Any) -> None:
        self.config, self.results = config, Path(config.results)
        requests = [
            (settings.gamma0, times)
            for name, study in all_studies().items()
            if (times := study.reference_times(settings := getattr(config, name)))
        ]
        shared = config.problem, config.fixed_point, config.reference
        self.context = Context(*shared, config.given, requests)
        self.studies = {
            name: study(getattr(config, name), self.context)
            for name, study in all_studies().items()
        }

    @property
    def targets(self) -> dict[str, list[str]]:
        extended = [name for name, study in self.studies.items() if study.extended]
        each = {name: [name] for name in self.studies}
        return {"all": self.config.studies, "extended": extended, **each}

    def studies_of(self, targets: Iterable[str]) -> list[str]:
        asked = set()
        for target in targets:
            if target not in self.targets:
                raise ValueError(f"unknown study {target!r}; {suggestion(target, self.targets)}")
            asked.update(self.targets[target])
        return [name for name in self.studies if name in asked]

    def path(self, task: Task) -> Path:
        return self.results / task.folder / f"{task.name}.nc"

    def tasks_of(self, name: str) -> list[Task]:
        """Raises ValueError if the study's settings do not fit together."""
        _ = self.studies[name].problems  # A fault of the problem is not the study's.
        with about(name):
            own = self.studies[name].tasks.values()
        shared = self._shared([name])
        tasks = (*shared[REFERENCE], *shared[CONTROL], *own)
        return list({task.name: task for task in tasks}.values())

    def _shared(self, names: Iterable[str]) -> dict[str, list[Task]]:
        standards = [each for name in names for each in self.studies[name].references.values()]
        return {
            REFERENCE: [run for standard in standards for run in standard.runs],
            CONTROL: [run for standard in standards for run in standard.controls],
        }

    def by_kind(self, names: Iterable[str]) -> dict[str, list[Task]]:
        """The runs of these studies, each as a reference, a control, or its first study's."""
        own = {name: self.tasks_of(name) for name in names}
        seen: dict[str, tuple[str, Task]] = {}
        for kind, tasks in (self._shared(own) | own).items():
            for task in tasks:
                seen.setdefault(task.name, (kind, task))
        kinds: dict[str, list[Task]] = {}
        for kind, task in seen.values():
            kinds.setdefault(kind, []).append(task)
        return kinds

    def check(self, names: Iterable[str]) -> list[str]:
        """Refuses what these studies cannot do, and returns warnings."""
        names, studies = list(names), self.studies.values()
        self.context.refuse_unused({name for study in studies for name in study.more_names})
        kinds = self.by_kind(names)
        tasks = [task for own in kinds.values() for task in own]
        if len(tasks) > limits.RUNS:
            raise ValueError(
                f"studies: {len(tasks):,} runs are past the limit of {limits.RUNS:,}; "
                "shorten a list, or split the sweep over several configs"
            )
        if (size := sum(task.file_bytes for task in tasks)) > limits.TOTAL_BYTES:
            raise ValueError(
                f"studies: the runs would write {size / 2**40:.1f} TiB, past the limit of "
                f"{limits.TOTAL_BYTES >> 40} TiB; lower n or save fewer times"
            )
        schemes_of(tasks)
        found = [warning for name in names for warning in self.studies[name].warnings]
        chosen = any(key.startswith(f"{REFERENCE}.") for key in self.config.given)
        if chosen and self.context.statement.exact and names and REFERENCE not in kinds:
            found.append("reference: no study here uses it, since problem.exact takes its place")
        own = [name for name in names if self.studies[name].posed_by_user]
        if own == names and (empty := [name for name in own if self.studies[name].objection]):
            raise ValueError(f"{empty[0]}: {self.studies[empty[0]].objection}")
        shared = {kind: tasks for kind, tasks in kinds.items() if kind not in own}
        if self.context.takes_shipped_k and any(self.studies[name].problems for name in names):
            k = self.context.parameters["k"]
            found.append(f"problem: k has the shipped value {k}; set it in problem.parameters")
        return list(dict.fromkeys([*_u0_warnings(shared), *found]))

    @cached_property
    def _slots(self) -> dict[float, int]:
        return assign_slots(eps for study in self.studies.values() for eps in study.eps)

    def color_slots(self, name: str) -> list[int]:
        return [self._slots[eps] for eps in self.studies[name].eps]


def _u0_warnings(kinds: dict[str, list[Task]]) -> list[str]:
    """Too small an n is the very subject of some studies; too small a largest n is a slip."""
    largest: dict[Profile, int] = {}  # 0 for runs that choose their own.
    found = {}
    for kind, tasks in kinds.items():
        for u0, n in {(t.u0, 0 if isinstance(t, AccuracySpec) else t.n) for t in tasks}:
            with about("problem.u0"):
                found[u0, n] = u0.warnings(n or None)  # Also samples every point that a run will.
            if kind != CONTROL:
                largest[u0] = max(n, largest.get(u0, 0))
    return sorted({warning for case in largest.items() for warning in found[case]})


def schemes_of(tasks: Iterable[Task]) -> list[Scheme]:
    schemes: dict[str, Scheme] = {}
    for scheme in dict.fromkeys(task.scheme for task in tasks):
        if (other := schemes.setdefault(scheme.name.lower(), scheme)) != scheme:
            raise ValueError(
                f"schemes: {other.source} and {scheme.source} are both named {scheme.name}; "
                "give one class another `name`"
            )
    return list(schemes.values())
