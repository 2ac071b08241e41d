"""A plan holds everything that a config asks for: its studies, and their runs, each once."""

from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from gkdv.drawing.palette import assign_slots
from gkdv.inputs import limits
from gkdv.inputs.expressions.formula import suggestion
from gkdv.inputs.problem import Problem
from gkdv.inputs.user_code.scheme_choice import Scheme
from gkdv.inputs.values import about
from gkdv.runs.specs.method import unused_iteration_warnings
from gkdv.runs.specs.task import Task
from gkdv.studies import all_studies
from gkdv.studies.framework.context import Context

REFERENCE, CONTROL = "reference", "control"


class Plan:
    """It has every study, listed or not, since any can be named as a target."""

    def __init__(self, config: Any) -> None:
        self.config, self.results = config, Path(config.results)
        requests = [
            (settings.gamma0, times)
            for name, study in all_studies().items()
            if (times := study.reference_times(settings := getattr(config, name)))
        ]
        shared = config.problem, config.fixed_point, config.reference
        self.context = Context(*shared, config.given, requests, tuple(config.sweep.over))
        self.studies = {
            name: study(getattr(config, name), self.context)
            for name, study in all_studies().items()
        }

    @property
    def targets(self) -> dict[str, list[str]]:
        """The studies for which each target stands."""
        extended = [name for name, study in self.studies.items() if study.extended]
        each = {name: [name] for name in self.studies}
        return {"all": self.config.studies, "extended": extended, **each}

    def studies_of(self, targets: Iterable[str]) -> list[str]:
        """Returns the studies of these targets, in the order of the page."""
        asked = set()
        for target in targets:
            if target not in self.targets:
                raise ValueError(f"unknown study {target!r}; {suggestion(target, self.targets)}")
            asked.update(self.targets[target])
        return [name for name in self.studies if name in asked]

    def path(self, task: Task) -> Path:
        return self.results / task.folder / f"{task.name}.nc"

    def tasks_of(self, name: str) -> list[Task]:
        """Returns all runs of a study, or raises ValueError if its settings do not fit together."""
        if self.config.problem.boundary == "open" and not self.studies[name].on_the_line:
            able = ", ".join(key for key, study in self.studies.items() if study.on_the_line)
            raise ValueError(
                f"{name}: it studies periodic runs with a given n and tau, so problem.boundary "
                f'cannot be "open"; on the whole line, set studies to some of [{able}]'
            )
        _ = self.studies[name].problems  # A fault of the problem is not the study's.
        with about(name):
            own = self.studies[name].tasks.values()
        shared = self._shared([name])
        tasks = (*shared[REFERENCE], *shared[CONTROL], *own)
        return list({task.name: task for task in tasks}.values())

    def _shared(self, names: Iterable[str]) -> dict[str, list[Task]]:
        studies = [self.studies[name] for name in names]
        references = [each for study in studies for each in study.references.values()]
        return {
            REFERENCE: [run for each in references for run in each.runs],
            CONTROL: [run for study in studies for run in study.controls],
        }

    def by_kind(self, names: Iterable[str]) -> dict[str, list[Task]]:
        """Returns the runs of these studies, each as a reference, control or its first study's."""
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
        _refuse_namesakes(task.given_scheme for task in tasks)
        found = [warning for name in names for warning in self.studies[name].warnings]
        chosen = any(key.startswith(f"{REFERENCE}.") for key in self.config.given)
        if chosen and self.context.statement.exact and names and REFERENCE not in kinds:
            key = "manufactured" if self.context.statement.manufactured else "exact"
            found.append(f"reference: no study here uses it, since problem.{key} takes its place")
        own = [name for name in names if self.studies[name].posed_by_user]
        if own == names and (empty := [name for name in own if self.studies[name].objection]):
            raise ValueError(f"{empty[0]}: {self.studies[empty[0]].objection}")
        shared = {kind: tasks for kind, tasks in kinds.items() if kind not in own}
        if any(self.studies[name].problems for name in names):
            found += self.context.shipped_value_warnings
        found += [warning for task in tasks for warning in task.noise_warnings()]
        found += [warning for task in tasks for warning in task.inherited_error_warnings()]
        found += self._unused_iteration(names)
        return list(dict.fromkeys([*_problem_warnings(shared, Problem.early_warnings), *found]))

    def wave_warnings(self, name: str) -> list[str]:
        """Finds a study's solitary waves or raises ValueError, and returns their warnings."""
        if self.studies[name].posed_by_user:  # A sweep goes on without some of its waves.
            return []
        kinds = self.by_kind([name])
        kinds = {kind: [task for task in kinds[kind] if task.u0.waves] for kind in kinds}
        for task in (task for tasks in kinds.values() for task in tasks):
            task.problem.find_waves(task.t_end)
        return _problem_warnings(kinds, Problem.warnings)

    def _unused_iteration(self, names: list[str]) -> list[str]:
        """Returns a warning for the user's settings of an iteration that no run has."""
        schemes = {name: {task.given_scheme for task in self.tasks_of(name)} for name in names}
        shared = sorted(key for key in self.config.given if key.startswith("fixed_point."))
        found = unused_iteration_warnings(shared, set().union(*schemes.values()))
        if "sweep" in names and "sweep.gamma0" in self.config.given:
            found += unused_iteration_warnings(["sweep.gamma0"], schemes["sweep"])
        return found

    @cached_property
    def _slots(self) -> dict[float, int]:
        return assign_slots(eps for study in self.studies.values() for eps in study.eps)

    def color_slots(self, name: str) -> list[int]:
        """Returns a colour for each eps of a study, which that eps has in every figure."""
        return [self._slots[eps] for eps in self.studies[name].eps]


def _problem_warnings(
    kinds: dict[str, list[Task]], warnings: Callable[[Problem, int | None, float], list[str]]
) -> list[str]:
    """Too small an n is the very subject of some studies; too small a largest n is a slip."""
    largest: dict[object, int] = {}  # It is 0 for runs that choose their own n.
    found: dict[tuple[object, int], list[str]] = {}
    for kind, tasks in kinds.items():
        for task in tasks:
            problem, n = task.problem, task.given_n or 0
            data = (problem, task.t_end) if task.model.is_general else task.u0
            if (data, n) not in found:
                with about("problem.u0"):  # It samples every point that a run will.
                    found[data, n] = warnings(problem, n or None, task.t_end)
            if kind != CONTROL:
                largest[data] = max(n, largest.get(data, 0))
    return sorted({warning for case in largest.items() for warning in found[case]})


def _refuse_namesakes(schemes: Iterable[Scheme | None]) -> None:
    """Names label curves and files, and some file systems do not tell capitals apart."""
    named: dict[str, Scheme] = {}
    for scheme in filter(None, dict.fromkeys(schemes)):
        if (other := named.setdefault(scheme.file_name.lower(), scheme)) != scheme:
            raise ValueError(
                f"schemes: {other.source} and {scheme.source} are both named {scheme.file_name}; "
                "give one class another `name`"
            )
