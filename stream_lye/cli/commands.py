"""The commands and their help. Each imports what it needs when it runs, so that help is quick."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import stream_lye
from stream_lye.cli import options as opt
from stream_lye.cli.options import Choices
from stream_lye.cli.talking import emit, exit_status, say

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        emit(f"stream-lye {stream_lye.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Walking stability, live: the largest Lyapunov exponent (LyE) at every stride."""


@app.command()
def demo(
    config: opt.Config = None,
    overrides: opt.Overrides = None,
    channels: opt.Channels = None,
    json: opt.Json = False,
    headless: opt.Headless = False,
    duration: opt.Duration = None,
    speed: opt.Speed = 1.0,
    record: opt.Record = None,
    no_record: opt.NoRecord = False,
    publish: opt.Publish = False,
    osc: opt.Osc = None,
) -> None:
    """Watch a simulated walk: steady, a stumble, recovery, then an unsteady spell."""
    with exit_status(interrupted=0):
        say("Demo: this walker is simulated, and all but its stumble is shown hurried.")
        from stream_lye.cli.monitoring import Showing, log_choice, run
        from stream_lye.session import Request
        from stream_lye.session.demo import demo_source

        settings = Choices(config, overrides, channels).settings()
        request = Request(
            [demo_source(speed)], settings, log_choice(record, no_record), publish, osc
        )
        run(request, Showing("stream-lye demo (simulated)", json, headless, duration))


@app.command()
def scan(
    json: opt.Json = False,
    duration: Annotated[
        float, Option(metavar="SECONDS", min=0.1, max=120, help="How long to look.")
    ] = 4.0,
) -> None:
    """List the LSL streams and Bluetooth sensors in reach."""
    with exit_status():
        from stream_lye.cli.streams import show_scan

        show_scan(duration, as_json=json)


@app.command()
def monitor(
    sources: Annotated[
        list[str] | None,
        Argument(
            metavar="SOURCE",
            help="lsl:NAME, ble:NAME_OR_ADDRESS, phyphox:HOST[:PORT], or a file."
            " With none, choose in a window.",
        ),
    ] = None,
    config: opt.Config = None,
    overrides: opt.Overrides = None,
    channels: opt.Channels = None,
    rate: opt.Rate = None,
    json: opt.Json = False,
    headless: opt.Headless = False,
    duration: opt.Duration = None,
    speed: opt.Speed = 1.0,
    record: opt.Record = None,
    no_record: opt.NoRecord = False,
    publish: opt.Publish = False,
    osc: opt.Osc = None,
) -> None:
    """Analyse sources live, show the results and log the session."""
    with exit_status(interrupted=0):
        from stream_lye.cli.monitoring import Showing, log_choice, run
        from stream_lye.session import Request

        settings = Choices(config, overrides, channels, rate).settings(
            sources[0] if sources else None
        )
        request = Request(
            sources or [], settings, log_choice(record, no_record), publish, osc, speed
        )
        run(request, Showing("stream-lye", json, headless, duration))


@app.command()
def play(
    file: Path,
    name: Annotated[str | None, Option(help="The stream's name; by default the file's.")] = None,
    config: opt.Config = None,
    overrides: opt.Overrides = None,
    rate: opt.Rate = None,
    speed: opt.Speed = 1.0,
    duration: opt.Duration = None,
) -> None:
    """Publish a recording as an LSL stream."""
    with exit_status(interrupted=0):
        from stream_lye.cli.streams import play_file

        play_file(file, Choices(config, overrides, None, rate).settings(), name, speed, duration)


@app.command("analyze", hidden=True)
@app.command()
def analyse(
    files: Annotated[list[Path], Argument(metavar="FILE", help="Recordings or logs.")],
    config: opt.Config = None,
    overrides: opt.Overrides = None,
    channels: opt.Channels = None,
    rate: opt.Rate = None,
    json: opt.Json = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write tables and reports here.")
    ] = None,
    report: Annotated[bool, Option(help="With --out, write a report for each file.")] = True,
    jobs: Annotated[int, Option(metavar="N", min=1, max=256, help="Files to analyse at once.")] = 1,
    pattern: Annotated[
        str | None,
        Option(
            metavar="TEXT",
            help='What the end of each path says, such as "{participant}/{visit}/{condition}".',
        ),
    ] = None,
    recompute: Annotated[
        bool, Option("--recompute", help="Analyse logs afresh, and not from their stored results.")
    ] = False,
) -> None:
    """Analyse recordings or logs as fast as they go."""
    with exit_status():
        from stream_lye.cli.analysing import AnalyseFlags, analyse_files

        choices = Choices(config, overrides, channels, rate)
        flags = AnalyseFlags(json, out, report, jobs, pattern, recompute)
        raise typer.Exit(analyse_files(files, choices, flags))


@app.command()
def tune(
    file: Path,
    config: opt.Config = None,
    overrides: opt.Overrides = None,
    channels: opt.Channels = None,
    rate: opt.Rate = None,
    json: opt.Json = False,
    out: Annotated[
        Path, Option(metavar="DIR", help="Write the plots and the config here.")
    ] = Path(),
    seed: Annotated[int, Option(min=0, help="For the surrogate tests.")] = 0,
) -> None:
    """Choose and justify the settings from a recording."""
    with exit_status():
        from json import dumps

        from rich.console import Console

        from stream_lye.recordings import read_file
        from stream_lye.tune import tune as tune_recording

        settings = Choices(config, overrides, channels, rate).settings(file)
        evidence = tune_recording(
            read_file(file, settings), settings, out, Console(stderr=json), seed=seed
        )
        if json:
            emit(dumps({"type": "tuning", **evidence}, allow_nan=False))


@app.command()
def export(
    logs: Annotated[list[Path], Argument(metavar="LOG", help="Logs, or folders of them.")],
    bids: Annotated[Path, Option(metavar="FOLDER", help="A new data set, or one to add to.")],
) -> None:
    """Write logs as a Motion-BIDS data set, without notes or dates."""
    with exit_status():
        from stream_lye.cli.exporting import export_logs

        raise typer.Exit(export_logs(logs, bids))


@app.command()
def repair(
    log: Path,
    out: Annotated[Path | None, Option(metavar="PATH", help="By default, beside the log.")] = None,
) -> None:
    """Copy a cut-off XDF file so that other tools can open it."""
    with exit_status():
        from lye_drivers.xdf import repair as repair_file

        say(repair_file(log, out or log.with_name(f"{log.stem}-repaired.xdf")))
