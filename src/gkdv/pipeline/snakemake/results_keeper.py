"""The keeper locks and tidies one results folder, at the moments that the session names."""

from functools import cached_property
from pathlib import Path

from gkdv.pipeline.outputs.archive import is_no_folder
from gkdv.pipeline.outputs.guard import OutputGuard
from gkdv.pipeline.outputs.lock import ResultsLock
from gkdv.pipeline.outputs.paths import Step
from gkdv.pipeline.snakemake import state
from gkdv.pipeline.snakemake.adapter import JobFiles, SnakemakeAdapter


class ResultsKeeper:
    """The folder is *claimed* once it is locked and all that is outdated has been taken out."""

    def __init__(
        self, folder: Path, steps: list[Step], runs: list[Path], adapter: SnakemakeAdapter
    ) -> None:
        self._folder, self._steps, self._runs, self._adapter = folder, steps, runs, adapter
        self.outputs = {*runs, *(folder / file for step in steps for file in step.outputs)}
        self._state = state.folder_for(folder)
        self._started = state.StartedJobs(self._state / "started")
        self._lock, self.is_claimed = ResultsLock(folder), False
        self._refusal: OSError | None = None  # Why the folder could not be locked at the start.

    @cached_property
    def guard(self) -> OutputGuard:
        return OutputGuard(self._folder, self._steps, {file.parent for file in self._runs})

    def open(self) -> None:
        """Repairs what a killed call left behind, before Snakemake looks at the files."""
        adapter = self._adapter
        if any(map(is_no_folder, {self._folder, *self.guard.folders})):
            adapter.skip_inventory()
        if not adapter.is_main_process:
            return
        state.show_presence()
        if self._folder.is_dir() and not adapter.only_looks:
            try:
                self._lock.acquire()
            except OSError as error:  # It matters only if one of our jobs is to run.
                self._refusal = error
                return
            self.guard.restore_earlier()
        if files := self._started.outputs():
            adapter.mark_complete(files)
            self._started.clear()

    def prepare(self, *, has_jobs: bool) -> None:
        """Claims the folder if the targets need it, and stays locked only for jobs of ours."""
        if has_jobs or (self._lock.is_held and self._needed):
            self._claim()
        if not has_jobs:  # The user's own jobs need not keep another workflow waiting.
            self._lock.release()

    def job_starts(self, job: JobFiles) -> None:
        """Moves the job's old files out of reach, since Snakemake is about to delete them."""
        if self._adapter.is_main_process:
            if not (self.is_claimed and self._lock.is_held):  # A checkpoint can add jobs late.
                self._claim()
            self._started.add(job.outputs)
        self.guard.clear_way(job.outputs, self.own_logs(job))
        self.guard.hold_earlier(job.outputs)

    def job_failed(self, job: JobFiles) -> None:
        """Saves the files of a failed job from deletion, since each that exists is whole."""
        self.guard.clear_way(job.outputs, [])
        self.guard.hold_earlier(job.outputs)

    def job_finished(self, job: JobFiles) -> None:
        """Drops the files that the job has replaced."""
        if self.is_claimed:
            self.guard.drop_earlier(job.outputs)
            self._started.remove(job.outputs)

    def close(self, *, well: bool) -> None:
        """Gives files their names back, removes partial ones, and releases the lock."""
        try:
            if self._lock.is_held and not self._adapter.only_looks:
                if well and not self.is_claimed and self._needed:  # Nothing was to be done.
                    self._claim()
                self.guard.restore_earlier()
                if well and self.is_claimed:
                    self.guard.remove_partial_files()
        finally:
            self._lock.release()

    def own_logs(self, job: JobFiles) -> list[Path]:
        """Returns those within the folder. `use rule ... with:` may have put a log elsewhere."""
        return [file for file in job.logs if file.is_relative_to(self._folder)]

    @property
    def _needed(self) -> set[Path]:
        """Our files that the targets need."""
        return {file for job in self._adapter.jobs for file in job.outputs} & self.outputs

    def _claim(self) -> None:
        if self._refusal:
            raise self._refusal
        self._lock.acquire()
        self.guard.retire_outdated()
        state.note_asked_runs(self._folder, self._needed.intersection(self._runs))
        (clock := self._state / "clock").touch()  # The file system's time may not be ours.
        self.guard.date_back([*self.outputs, *self._state.glob("*.key")], clock.stat().st_mtime_ns)
        self.is_claimed = True
