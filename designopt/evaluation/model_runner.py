"""Gets a model's outputs for a batch of designs: from the journal where it can, from a pool where it must."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from designopt.errors import InputError
from designopt.evaluation.calls import Batch, Call, Caller
from designopt.evaluation.control import Control, Halt
from designopt.evaluation.journal import Journal
from designopt.evaluation.model_files.bundle import Bundle
from designopt.evaluation.outages import Evidence
from designopt.evaluation.worker.answers import Answer, Inputs
from designopt.evaluation.worker.logs import failure_text
from designopt.evaluation.worker.whole_constants import with_whole_numbers

MOST_WORKERS = 256
_LOGS_KEPT = 20


def _to_standard_error(notice: str) -> None:
    if sys.stderr:  # a program without a console has none
        print(notice, file=sys.stderr, flush=True)


@dataclass(frozen=True)
class Execution:
    """Where and whether a model may run. None of it changes the designs found."""

    allow_code: bool = False
    workers: int | None = None  # one for each core
    scheduler: str | None = None
    journal: Path | None = None  # a temporary file
    fingerprint: str = ""  # where only those very files may run: they were consented to, or a run was made with them
    notify: Callable[[str], None] = _to_standard_error  # told of trouble that the work goes on in spite of

    @property
    def worker_count(self) -> int:
        workers = (os.cpu_count() or 1) if self.workers is None else self.workers
        if (
            isinstance(workers, bool)
            or not isinstance(workers, int)
            or not 1 <= workers <= max(MOST_WORKERS, os.cpu_count() or 1)
        ):
            raise InputError(f"There cannot be {workers} workers. Give a whole number from 1 to {MOST_WORKERS}.")
        return workers


class ModelRunner:
    """The counts may be read from another thread."""

    def __init__(self, bundle: Bundle, execution: Execution, control: Control) -> None:
        if not execution.allow_code:
            raise InputError(
                f"This problem runs a model, which can do anything that you can.\n{bundle.summary}\n"
                "If you trust it, pass --allow-code (in Python, allow_code=True)."
            )
        if execution.fingerprint not in ("", bundle.fingerprint):
            raise InputError("The model's files changed just as it was about to run. Try again.")
        self.bundle = bundle
        self.journal = Journal(execution.journal, execution.notify)
        self.caller = Caller(bundle, execution.worker_count, execution.scheduler, control, execution.notify)
        self.finished = self.failed = self.reused = 0
        self.failure_logs: list[str] = []
        self.last_log = ""
        self.has_misled = False  # whether the search was given failures that were an outage's
        self._evidence = Evidence()
        self._outage: Halt | None = None

    @property
    def running(self) -> int:
        return self.caller.running

    def begin_run(self, identifier: str) -> None:
        self.journal.run = identifier
        self.finished = self.failed = self.reused = 0
        self.failure_logs, self.has_misled = [], False
        self._evidence.forget_doubts()

    def close(self) -> None:
        self.caller.close()
        self.journal.close()

    def note_solved(self, designs: list[Inputs]) -> None:
        """Designs that this model has solved before, by which an outage can be told from the first call on."""
        for design in designs:
            self._evidence.note_solved(self.bundle.key(design), design)

    @contextmanager
    def journal_only(self) -> Iterator[None]:
        """To replay the run that met an outage: it halts in the same way, at the first design not known."""
        self._outage = Halt("model-down", self.failure_logs[0])
        self.begin_run(self.journal.run)
        try:
            yield
        finally:
            self._outage = None

    def answer(self, designs: list[Inputs], answers: list[Answer | None]) -> None:
        """Fills in `answers`, so that after a Halt the caller has those that did arrive."""
        evidence, keys = self._evidence, [self.bundle.key(design) for design in designs]
        batch, known = dict(zip(keys, designs, strict=True)), self.journal.find(keys)
        for key, answer in known.items():
            if isinstance(answer, str):
                evidence.note_genuine(answer)
            else:
                evidence.note_solved(key, batch[key])
        wanted = {key: design for key, design in batch.items() if key not in known and key not in evidence.doubtful}
        self.reused += len(keys) - len(wanted)
        try:
            with self._halting():
                self._run(wanted, known)
        finally:
            known |= {k: failure.message for k, failure in evidence.doubtful.items() if not evidence.is_strange(k)}
            evidence.note_passed_on()
            answers[:] = [known.get(key) for key in keys]
            failures = [answer for answer in answers if isinstance(answer, str)]
            self.failure_logs = (self.failure_logs + failures)[:_LOGS_KEPT]

    def settle(self) -> None:
        """Before a conclusion rests on the last failures: raises Halt if they were an outage's."""
        if self._evidence.doubtful and self._evidence.has_witness:
            with self._halting():
                self._investigate({})

    @contextmanager
    def _halting(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.caller.close()
            if isinstance(error, Halt) and error.detail:
                self.failure_logs.insert(0, error.detail)
            raise

    def _run(self, wanted: Batch, known: dict[bytes, Answer]) -> None:
        if wanted and self._outage:
            raise self._outage
        evidence, whole = self._evidence, self.bundle.model.vectorized and wanted
        waiting = deque([wanted] if whole else [{key: design} for key, design in wanted.items()])
        while waiting:
            for call in self._calls(waiting, lambda: not evidence.is_alarming):
                if len(call.reply.answers) < len(call.designs):  # a whole batch failed: halve it, to find the culprits
                    pairs, half = list(call.designs.items()), len(call.designs) // 2
                    waiting.extendleft((dict(pairs[half:]), dict(pairs[:half])))
                    evidence.note_call(call.began, worked=False)
                else:
                    self.finished += len(call.designs)
                    self.failed += sum(isinstance(answer, str) for answer in call.reply.answers)
                    self._keep(call, known)
            if evidence.is_alarming or evidence.strange():
                self._investigate(known)

    def _calls(self, waiting: deque[Batch], may_start: Callable[[], bool] = lambda: True) -> Iterator[Call]:
        for call in self.caller.calls(waiting, may_start):
            if call:
                yield call
            else:
                self.journal.write_if_due()

    def _keep(self, call: Call, known: dict[bytes, Answer]) -> None:
        evidence, results = self._evidence, {}
        for (key, inputs), answer in zip(call.designs.items(), call.reply.answers, strict=True):
            if isinstance(answer, str):
                evidence.note_failure(key, inputs, self._described(answer, inputs, call.reply.log))
            else:
                results[key] = answer
                evidence.doubtful.pop(key, None)
                evidence.note_solved(key, inputs)
        evidence.note_call(call.began, worked=bool(results))
        self.last_log = call.reply.log
        self._record({**results, **evidence.cleared()}, known)

    def _record(self, answers: Mapping[bytes, Answer], known: dict[bytes, Answer]) -> None:
        known.update(answers)
        self.journal.add(answers.items())

    def _investigate(self, known: dict[bytes, Answer]) -> None:
        """Asks a witness, and then tries each strange failure again: an outage may have come and gone."""
        evidence = self._evidence
        while True:
            suspect = evidence.strange()
            objection = "" if suspect and evidence.works_since(suspect) else self._ask_witnesses()
            if suspect:
                failure = evidence.doubtful[suspect]
                (call,) = self._calls(deque([{suspect: failure.inputs}]))
                self._keep(call, known)
                if suspect not in evidence.doubtful:
                    objection, self.failed, evidence.flukes = "", self.failed - 1, evidence.flukes + 1
                elif not objection:
                    evidence.note_genuine(failure.message)
            if objection:
                self.has_misled = evidence.has_passed_on_doubts
                self.failed -= len(evidence.doubtful)
                self.finished -= len(evidence.doubtful)
                evidence.forget_doubts()
                raise Halt("model-down", objection)
            self._record(evidence.cleared(), known)
            if not evidence.strange():
                return

    def _ask_witnesses(self) -> str:
        """The model's message if it now fails on designs that it has solved; nothing if it works."""
        message = ""
        for turn, (key, inputs) in enumerate(self._evidence.witnesses()):
            if turn == 1:  # a worker that has lost its licence or its connection may only need starting again
                self.caller.close()
            (call,) = self._calls(deque([{key: inputs}]))
            (answer,) = call.reply.answers
            if not isinstance(answer, str):
                self._evidence.note_call(call.began, worked=True)
                self._evidence.flukes += turn
                return ""
            message = message or self._described(answer, inputs, call.reply.log)
        return message

    def _described(self, failure: str, inputs: Inputs, log: str) -> str:
        return failure_text(failure, with_whole_numbers(inputs, self.bundle.whole), log)
