"""The last steps of a run. After a signal the guard takes those that the work is late for."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from coevosg.cli import outputs, site_summary, summary
from coevosg.cli.earlier_runs import REPORT, RESULT, folder_for
from coevosg.cli.explaining import print_explanation
from coevosg.cli.failures import reporting_errors
from coevosg.cli.hydra_support.launch import Job
from coevosg.cli.shutdown import guard
from coevosg.cli.terminal import note, say_row, warn
from coevosg.games.base import Game
from coevosg.games.packing import pack
from coevosg.reports.multirun_table import facts_of
from coevosg.reports.sites.assessment import Assessment, assess
from coevosg.reports.sites.intruders import is_site
from coevosg.results import Result
from coevosg.scoring.explanation import Explanation, explain
from coevosg.solvers.control import Progress
from coevosg.solving import SolverRun
from coevosg.tracking.run_tracker import RunTracker

NO_ANSWER = "MLflow does not answer, so its run may stay RUNNING"


class Ending:
    """`save`, `write_inputs`, `track` and `summarise` act once, for the thread that comes first."""

    result: Result
    assessment: Assessment | None = None  # of a site, once it is whole
    explanation: Explanation | None = None
    is_papers_algorithm = False

    def __init__(self, job: Job, game: Game, tracker: RunTracker, start: str | None) -> None:
        self._job, self._game, self._tracker, self._start = job, game, tracker, start
        self._files: list[Path] = []
        self._is_saved = threading.Event()
        self.save, self.write_inputs = guard.once(self._save), guard.once(self._write_inputs)
        self.track, self.summarise = guard.once(self._track), guard.once(self._summarise)

    @property
    def folder(self) -> Path:
        """Once the result is saved, it is another than the job's if that keeps a better one."""
        return self._job.folder

    @contextmanager
    def guarding(self, run: SolverRun) -> Iterator[None]:
        with (
            guard.rescuing(lambda: self._rescue(run)),
            guard.closing(self._close),
            guard.closing(self._tracker.kill, lambda: warn(NO_ANSWER)),
        ):
            yield

    def report_on(self, site: Game, max_states: int) -> None:
        is_stopped = self._job.interrupt.is_set
        if self.result.defender_strategy and not is_stopped():
            with reporting_errors("the comparison with the habits failed: "):
                found = assess(site, self.result, max_states, is_stopped)
                if not is_stopped():
                    self.assessment = found
                    self._files += outputs.write_report(self._job, site, self.result, found)

    def explain(self, max_states: int) -> None:
        is_stopped, score = self._job.interrupt.is_set, summary.score_of(self.result)
        if score and not is_stopped():
            with reporting_errors("the payoff could not be explained: "):
                strategy = pack(self._game, self.result.defender_strategy)
                self.explanation = explain(self._game, strategy, score, max_states, is_stopped)

    def write_figures(self, history: Sequence[Progress]) -> None:
        for file in outputs.write_figures(self._job, self._game, self.result, history):
            self._files.append(file)

    def _save(self, result: Result) -> None:
        self.result, job = result, self._job
        self._job = replace(job, folder=folder_for(result, job.folder, job.in_sweep))
        self._files.append(outputs.write_result(result, self._job.folder))
        self._job.report(facts_of(result) | {"folder": str(self._job.folder.absolute())})
        self._is_saved.set()

    def _write_inputs(self) -> None:
        self._files += outputs.write_inputs(self._job, self._game, self._start)

    def _track(self) -> None:
        self._tracker.finish(self.result, list(self._files))

    def _summarise(self) -> None:
        job, result = self._job, self.result
        if job.number is not None:
            summary.print_job(job.number, result, job.folder)
            return
        if is_site(self._game) and result.defender_strategy:
            site_summary.print_site(self._game, result, self.assessment)
        else:
            summary.print_answer(result, self.is_papers_algorithm)
        if self.explanation:
            print_explanation(result.game, self.explanation, job.folder / RESULT)
        if (page := job.folder / REPORT) in self._files:
            say_row("Report", str(page))
        summary.print_closing(result, job.folder)

    def _rescue(self, run: SolverRun) -> None:
        say_why = guard.once(note)
        with reporting_errors():
            while not self._is_saved.is_set():
                if result := run.result_so_far():
                    self.save(result)
                    break
                say_why("waiting for the solver to stop; Ctrl-C ends it without a result")
                self._is_saved.wait(0.1)
            self.summarise()

    def _close(self) -> None:
        if self._is_saved.is_set():
            self.write_inputs()
            self.track()
            # A multirun has more to close, and a launcher answers a worker's exit by killing the
            # others, which may still be saving.
            if self._job.number is None:
                guard.end_process()
