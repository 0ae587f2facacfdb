"""One file, from its path to its outcome. The same code runs here and in a worker process."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TextIO

from stream_lye.log import is_log
from stream_lye.report import write_report
from stream_lye.report.reading import from_log, from_recording
from stream_lye.results import Stride, to_json
from stream_lye.settings import Settings
from stream_lye.study.findings import Findings
from stream_lye.study.inputs import Input
from stream_lye.study.outcome import Outcome, failed, outcome_of
from stream_lye.study.tables import write_result

# Where results go as they come: "json", and the tables by name. Each is there only if wanted.
Sinks = Mapping[str, TextIO]


@dataclass(frozen=True)
class Study:
    """What holds for every file. Without `settings_for_log`, a log keeps its own."""

    settings: Settings
    settings_for_log: Callable[[Path], Settings] | None
    reports_in: Path | None


def analyse_input(
    given: Input, study: Study, sinks: Sinks, reached: Callable[[float], None] | None = None
) -> Outcome:
    """`reached` hears how many seconds are done. Only a failure to write raises: an OSError."""
    if given.problem:
        return failed(given.path, given.problem, 2)
    try:
        findings = _analyse(given.path, study, sinks, reached)
        return _concluded(findings, given.name, study.reports_in)
    except OSError:
        raise
    except ValueError as error:
        return failed(given.path, str(error), 2)
    except Exception as error:  # one odd file must not end a study of thousands
        return failed(given.path, _our_fault("analysis", error), 1)


def _analyse(
    path: Path, study: Study, sinks: Sinks, reached: Callable[[float], None] | None
) -> Findings:
    if is_log(path):
        findings, results = from_log(path, study.settings_for_log)
    else:
        findings, results = from_recording(path, study.settings)
    for result in results:
        if "json" in sinks:
            sinks["json"].write(to_json(result) + "\n")
        if "strides" in sinks:
            write_result(sinks, path, result)
        if reached and isinstance(result, Stride):
            reached(max(source.ends[-1] for source in findings.sources if source.ends))
    return findings


def _concluded(findings: Findings, name: str, reports_in: Path | None) -> Outcome:
    try:
        report = reports_in and write_report(findings, reports_in, name)
    except OSError:
        raise
    except Exception as error:  # the numbers are sound without their page
        message = f"{findings.path}: {_our_fault('report', error)}"
        return replace(outcome_of(findings, None), error=message, status=1)
    return outcome_of(findings, report)


def _our_fault(what: str, error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"the {what} ran out of memory. Use fewer --jobs, or fewer channels."
    return f"the {what} failed ({error!r}). This is a fault in stream-lye: please report it."
