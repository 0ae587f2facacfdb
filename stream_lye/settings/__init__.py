"""Every setting, with its default and its limits. `loading.py` reads them from TOML."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, Strict, create_model, model_validator

from lye_core.estimators import METHODS
from lye_core.estimators.method import Setting

if TYPE_CHECKING:
    MethodName = str
else:
    MethodName = Literal[*METHODS]
Axis = Literal["auto", "x", "y", "z"]
PhaseKind = Literal["warm-up", "baseline", "walk", "feedback"]
SoundChoice = Literal["off", "cues", "tone"]
ALL_SIGNALS = "all"
Count = Annotated[int, Strict()]
Number = Annotated[float, Strict()]
Positive = Annotated[Number, Field(gt=0)]
Lags = Annotated[Number, Field(ge=0, le=20)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class SessionSettings(Section):
    participant: str = ""
    trial: str = ""
    visit: str = ""
    condition: str = ""
    notes: str = ""
    log_folder: str = "logs"


class SourceSettings(Section):
    """What a source does not say about itself, or says wrongly."""

    labels: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    rate_hz: Annotated[Positive, Field(le=10_000)] | None = None
    stream: str | None = None


class SignalSettings(Section):
    channels: tuple[str, ...] = ()
    sensors: tuple[str, ...] = ()
    quantity: Literal["auto", "acceleration", "angular-velocity", "position", "angle", "force"] = (
        "auto"
    )
    site: Literal["auto", "trunk", "leg"] = "auto"
    skip_absent: bool = False
    up: Axis = "auto"
    forward: Axis = "auto"
    differentiate: bool | Literal["auto"] = "auto"
    lowpass_hz: Annotated[Number, Field(ge=0.5, le=1000)] | None = None
    lowpass_order: Annotated[Count, Field(ge=1, le=8)] = 4
    norms: tuple[str, ...] = ()
    angles: dict[str, tuple[str, str, str]] = {}
    joined: dict[str, Annotated[tuple[str, ...], Field(min_length=2, max_length=12)]] = {}

    @model_validator(mode="after")
    def _axes_differ(self) -> Self:
        if self.up == self.forward != "auto":
            raise ValueError(f"up and forward are both {self.up!r}; name two different axes")
        return self


class StrideSettings(Section):
    channels: tuple[str, ...] = ()
    period_s: Annotated[Number, Field(ge=0.1, le=30)] | None = None


class WindowSettings(Section):
    strides: Annotated[Count, Field(ge=5, le=1000)] | Literal["all"] = 50
    time_base: Literal["window", "stride", "raw"] = "window"
    points_per_stride: Annotated[Count, Field(ge=20, le=500)] = 100
    bridge_s: Annotated[Number, Field(ge=0, le=0.5)] = 0.1
    pause_s: Annotated[Number, Field(ge=3, le=120)] = 20.0

    @property
    def size(self) -> int | None:
        """The strides in a sliding window; None for one window of all."""
        return None if self.strides == "all" else self.strides


class EmbeddingSettings(Section):
    dimension: Annotated[Count, Field(ge=1, le=20)] | Literal["auto"] = 5
    delay: Annotated[Count, Field(ge=1, le=500)] | Literal["auto"] = 10


class LyeSettings(Section):
    methods: Annotated[tuple[MethodName, ...], Field(min_length=1)] = ("mehdizadeh",)
    ranges: Annotated[tuple[Literal["short", "long"], ...], Field(min_length=1)] = ("short",)
    short: tuple[Lags, Lags] = (0.0, 0.5)
    long: tuple[Lags, Lags] = (4.0, 10.0)
    neighbours: Annotated[Count, Field(ge=1, le=100)] = 15
    theiler: Annotated[Count, Field(ge=0, le=10_000)] | Literal["mean-period"] = 80
    edge: Literal["complete", "truncate"] = "complete"
    average: Literal["log-of-mean", "mean-of-logs"] = "log-of-mean"
    per: Literal["stride", "second"] = "stride"
    bits: bool = False

    @model_validator(mode="after")
    def _ranges_run_forward(self) -> Self:
        for name, (start, end) in (("short", self.short), ("long", self.long)):
            if end <= start:
                raise ValueError(f"{name} = [{start}, {end}] is empty; give [from, to] in strides")
        return self


class BaselineSettings(Section):
    strides: Annotated[Count, Field(ge=5, le=2000)] = 70
    log: str | None = None
    values: dict[str, Positive] = {}
    rates_hz: dict[str, Positive] = {}
    noise_percent: dict[str, Positive] = {}
    chosen: dict[str, dict[str, Annotated[Count, Field(ge=0, le=10_000)]]] = {}


class FeedbackSettings(Section):
    quick_strides: Annotated[Count, Field(ge=1, le=50)] = 10
    signal: str | None = None
    quick: bool = True
    target_percent: Annotated[Number, Field(ge=-50, le=100)] = 15.0
    sound: SoundChoice = "off"

    @property
    def followed(self) -> str | None:
        """The signal that has a target, or None if the walker sees the score."""
        moved = self.target_percent != FeedbackSettings.model_fields["target_percent"].default
        return self.signal or (ALL_SIGNALS if moved else None)


class Phase(Section):
    name: Annotated[str, Field(min_length=1, max_length=200)]
    kind: PhaseKind = "walk"
    seconds: Annotated[Positive, Field(le=86_400)] | None = None
    strides: Annotated[Count, Field(ge=1, le=100_000)] | None = None

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if (self.seconds is None) == (self.strides is None):
            raise ValueError("seconds or strides gives a phase its length: set one of the two")
        return self


class ProtocolSettings(Section):
    name: str = ""
    phases: Annotated[tuple[Phase, ...], Field(max_length=200)] = ()

    @property
    def has_baseline(self) -> bool:
        return any(phase.kind == "baseline" for phase in self.phases)


_Model = TypeVar("_Model", bound=Section)


def _with_method_sections(model: type[_Model]) -> type[_Model]:
    """`model`, with a section for each estimator that has settings of its own."""
    sections: dict[str, Any] = {}
    for name, method in METHODS.items():
        if fields := {key: _field(setting) for key, setting in method.settings.items()}:
            title = f"{name.title()}Settings"
            # Pickle, which takes settings to other processes, finds a class by its name.
            section = globals()[title] = create_model(title, __base__=Section, **fields)
            sections[name] = section, section()
    return create_model(model.__name__, __base__=model, __doc__=model.__doc__, **sections)


def _field(setting: Setting) -> Any:
    most = min(setting.most, setting.most_in_config)
    low: dict[str, Any] = {"gt": 0} if setting.least is None else {"ge": setting.least}
    kind: Any = Annotated[
        Count if isinstance(setting.default, int) else Number,
        Field(**low, le=most if most < math.inf else None),
    ]
    return kind | None if setting.default is None else kind, setting.default


@_with_method_sections
class Settings(Section):
    """All settings. The settings page of the manual explains each."""

    session: SessionSettings = SessionSettings()
    source: SourceSettings = SourceSettings()
    sources: dict[str, SourceSettings] = {}
    signals: SignalSettings = SignalSettings()
    strides: StrideSettings = StrideSettings()
    window: WindowSettings = WindowSettings()
    embedding: EmbeddingSettings = EmbeddingSettings()
    lye: LyeSettings = LyeSettings()
    baseline: BaselineSettings = BaselineSettings()
    feedback: FeedbackSettings = FeedbackSettings()
    protocol: ProtocolSettings = ProtocolSettings()

    def for_method(self, name: str) -> dict[str, Any]:
        """The settings that only this estimator has."""
        return dict(getattr(self, name)) if METHODS[name].settings else {}

    def for_source(self, name: str) -> SourceSettings:
        """`[source]`, overlaid with `[sources.NAME]`."""
        own = self.sources.get(name, SourceSettings())
        return self.source.model_copy(update=own.model_dump(exclude_defaults=True))

    def unmatched_sources(self, names: Sequence[str]) -> list[str]:
        """A warning for each `[sources.NAME]` that is for none of the sources in `names`."""
        present = ", ".join(map(repr, names))
        return [
            f"The settings under [sources.{name}] were not used, as no source has that name."
            f" Check its spelling against {present}."
            for name in self.sources
            if name not in names
        ]
