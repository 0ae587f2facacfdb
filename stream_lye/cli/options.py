"""The options that several commands share, and the settings they add up to."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from stream_lye.settings import Settings

Config = Annotated[str | None, Option(metavar="NAME_OR_PATH", help="A preset or a TOML file.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="SECTION.KEY=VALUE", help="Change one setting. May be repeated."),
]
Channels = Annotated[
    str | None,
    Option(metavar="A,B,C", help="Analyse exactly these channels, and find strides from them."),
]
Rate = Annotated[float | None, Option(metavar="HZ", help="The rate of a source with no times.")]
Json = Annotated[bool, Option("--json", help="JSON Lines on stdout; messages go to stderr.")]
Headless = Annotated[bool, Option("--headless", help="Open no window.")]
Duration = Annotated[
    float | None,
    Option(metavar="SECONDS", min=0, help="Stop this long after the analysis is ready."),
]
Speed = Annotated[float, Option(metavar="X", help="Replay X times faster.")]
Record = Annotated[Path | None, Option(metavar="PATH", help="Write the log here.")]
NoRecord = Annotated[bool, Option("--no-record", help="Do not log, even live sources.")]
Publish = Annotated[bool, Option("--publish", help="Send the results to LSL.")]
Osc = Annotated[str | None, Option(metavar="HOST:PORT", help="Send the results by OSC.")]


@dataclass(frozen=True)
class Choices:
    """The settings as the command line gave them."""

    config: str | None = None
    overrides: Sequence[str] | None = None
    channels: str | None = None
    rate_hz: float | None = None

    def settings(self, path: str | Path | None = None) -> "Settings":
        """On top of those stored in `path`, if that is a log."""
        from stream_lye.log.baseline import without_outdated_baseline
        from stream_lye.recordings import stored_settings
        from stream_lye.settings.loading import changed, load_settings, only_channels

        stored = None if path is None else stored_settings(path)
        settings = load_settings(self.config, base=stored)
        if self.channels is not None:
            settings = only_channels(settings, self.channels)
        settings = load_settings(None, self.overrides or (), base=settings)
        if stored:
            settings = without_outdated_baseline(settings, stored)
        if self.rate_hz is not None:
            settings = changed(settings, {"source": {"rate_hz": self.rate_hz}})
        return settings
