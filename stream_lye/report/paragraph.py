"""The methods paragraph: every setting that bore on the numbers, in sentences for a paper."""

from collections.abc import Iterable, Iterator
from importlib.metadata import version

from lye_core.estimators import METHODS
from lye_core.estimators.method import counted
from lye_core.feedback import baseline
from lye_core.feedback.disturbances import DISTURBED, USUAL_STRIDES
from lye_core.tuning import embedding as fnn
from lye_core.window import grid
from stream_lye.analysis import messages
from stream_lye.channels.plan import BODY_AXES, Plan
from stream_lye.settings import Settings
from stream_lye.study.baselines import baselines_used
from stream_lye.study.findings import SourceFindings
from stream_lye.study.summaries import phases
from stream_lye.study.verdicts import totals
from stream_lye.wording import clock

REFERENCES = {
    "Fraser and Swinney, 1986": "Fraser AM, Swinney HL (1986). Independent coordinates for strange"
    " attractors from mutual information. Physical Review A 33, 1134–1140.",
    "Kennel et al., 1992": "Kennel MB, Brown R, Abarbanel HDI (1992). Determining embedding"
    " dimension for phase-space reconstruction using a geometrical construction. Physical Review A"
    " 45, 3403–3411.",
    "Takens, 1981": "Takens F (1981). Detecting strange attractors in turbulence. In: Rand D, Young"
    " LS (eds), Dynamical Systems and Turbulence, Warwick 1980. Springer, Berlin, 366–381.",
    **{key: text for method in METHODS.values() for key, text in method.citations.items()},
}
_CHOICES: dict[str | None, str] = {
    "theiler": "Theiler window {theiler}",
    "chosen": "dimension {dimension} and delay {delay}.{remarks}",
}
_MOST_CHOICES_QUOTED = 12
_MOST_NAMES = 12


def paragraph(source: SourceFindings, plan: Plan, settings: Settings) -> str:
    sentences = [
        "Local dynamic stability was quantified by the largest Lyapunov exponent (LyE), computed"
        f" with stream-lye {version('stream-lye')}.",
        *_signals(source, plan, settings),
        *_cleaning(source, settings),
        *_windows(source, plan, settings),
        *_embedding(source, settings),
        *_estimators(settings, fitting=True),
        *_curve(settings),
        *_estimators(settings, fitting=False),
        *_summaries(source, settings),
    ]
    return " ".join(sentences)


def cited(text: str) -> list[str]:
    return [reference for key, reference in sorted(REFERENCES.items()) if key in text]


def choices_left_out(source: SourceFindings) -> list[str]:
    """The choices made from the data, where they are too many for the paragraph."""
    choices = source.messages("embedding")
    return choices if len(choices) > _MOST_CHOICES_QUOTED else []


def _signals(source: SourceFindings, plan: Plan, settings: Settings) -> Iterator[str]:
    wanted = settings.signals
    names = list(dict.fromkeys(measure.signal for measure in source.series))
    if len(names) > _MOST_NAMES:
        yield f"The {len(names)} signals listed in the results were analysed{_rate(source)}."
    else:
        yield f"We analysed {_and(names)}{_rate(source)}."
    if wanted.site != "auto":
        yield f"Sensors whose names did not give their site were taken to be on the {wanted.site}."
    parts = [part for signal in plan.signals for part in signal.parts]
    if on_axes := [part for part in parts if part.recipe in BODY_AXES]:
        given = [
            f"the source’s {axis} axis taken as {direction}"
            for direction, axis in (("up", wanted.up), ("forward", wanted.forward))
            if axis != "auto"
        ]
        markers = all(part.quantity == "position" for part in on_axes)
        yield (
            "Anteroposterior (ap), mediolateral (ml) and vertical (vt) components were taken along"
            f" {'the laboratory’s axes, told apart' if markers else 'axes found'} from"
            f" {'' if markers else 'gravity and '}the pattern of movement in the first window"
            f"{', with ' + _and(given) if given else ''}."
        )
    analysed = {signal.name for signal in plan.signals}
    if norms := [name for name in wanted.norms if f"{name}_norm" in analysed]:
        yield f"The Euclidean norm of the three axes was taken for {_and(norms)}."
    for name, (first, middle, last) in wanted.angles.items():
        if name in analysed:
            yield f"The sagittal angle at {middle} between {first} and {last} gave {name}."
    for name, members in wanted.joined.items():
        if name in analysed:
            yield f"The state space {name} joined {_and(members)}, each with its delayed copies."
    if derived := {part.quantity for part in parts if part.derivative}:
        what = "Signals" if wanted.differentiate is True else "Positions"
        result = " to velocities" if derived == {"position"} else ""
        yield f"{what} were differentiated{result} through a cubic spline."
    else:
        yield "No signal was differentiated."


def _rate(source: SourceFindings) -> str:
    if source.changing_hz:
        return f", sampled at a rate that changed during the recording ({source.changing_hz})"
    nominal, received = source.stream and source.stream.rate_hz, source.received_hz
    if nominal and received and abs(received / nominal - 1) > 0.02:
        return f", sampled at a nominal {nominal:.4g} Hz ({received:.4g} Hz received)"
    return f", sampled at {rate_hz:.4g} Hz" if (rate_hz := nominal or received) else ""


def _cleaning(source: SourceFindings, settings: Settings) -> Iterator[str]:
    cutoff_hz, order = settings.signals.lowpass_hz, settings.signals.lowpass_order
    guards_hz = {str(one.details["cutoff_hz"]): None for one in source.told(messages.ANTI_ALIASING)}
    if cutoff_hz and not source.told(messages.FILTER_UNUSED):
        yield (
            f"Data were low-pass filtered at {cutoff_hz:g} Hz (Butterworth, order {order}, one"
            " forward pass)."
        )
    elif not guards_hz:
        yield "No filter was applied."
    if guards_hz:
        yield (
            f"Against aliasing, data were low-pass filtered at {_and(guards_hz)} Hz before"
            " resampling (Butterworth, order 6, one forward pass)."
        )
    if bridge_s := settings.window.bridge_s:
        yield (
            f"Gaps of up to {bridge_s:g} s were bridged by the cubic spline; no delay vector or"
            " trajectory crossed a longer one."
        )
    else:
        yield "Gaps were not bridged, and no delay vector or trajectory crossed one."


def _windows(source: SourceFindings, plan: Plan, settings: Settings) -> Iterator[str]:
    window, points = settings.window, settings.window.points_per_stride
    if period_s := settings.strides.period_s:
        yield f"Strides were not detected: every {period_s:g} s counted as one."
    else:
        leader, *others = (sensor.name for sensor in plan.stride_sensors)
        spare = f" (or, where that failed, from {' or '.join(others)})" if others else ""
        yield f"Strides were detected automatically from {leader}{spare}."
    if window.strides == "all":
        yield (
            f"One window held all strides of a bout of walking ({_window_sizes(source)} strides);"
            f" a pause of more than {window.pause_s:g} s ended a bout."
        )
    else:
        yield (
            f"The LyE was computed at every stride over a window of the last {window.strides}"
            f" strides, which started afresh after a pause of more than {window.pause_s:g} s."
        )
    renewed = f" (the grid was renewed when that mean had moved by {100 * grid.MOST_DRIFT:g} %)"
    yield {
        "raw": "The original samples were used, without time normalisation.",
        "stride": f"Each stride was time-normalised to {points} samples by cubic spline.",
        "window": f"Each window was resampled by cubic spline to {points} samples per mean stride,"
        " which keeps the variation in stride time"
        f"{'' if window.strides == 'all' else renewed}.",
    }[window.time_base]


def _window_sizes(source: SourceFindings) -> str:
    sizes = {
        last - first + 1
        for series in source.series.values()
        for first, last in zip(series.first_strides, series.last_strides, strict=True)
    }
    return " to ".join(map(str, sorted({min(sizes), max(sizes)})))


def _embedding(source: SourceFindings, settings: Settings) -> Iterator[str]:
    dimension, delay = settings.embedding.dimension, settings.embedding.delay
    lag = f"a delay of {counted(delay, 'sample')}" if delay != "auto" else None
    size = f"an embedding dimension of {dimension}" if dimension != "auto" else None
    fixed = [text for text in (size, lag) if text]
    yield (
        "The state space was reconstructed from delayed copies (Takens, 1981)"
        f"{', with ' + _and(fixed) if fixed else ''}."
    )
    if not lag:
        yield (
            "The delay was the first minimum of the average mutual information (Fraser and"
            " Swinney, 1986), by kernel density."
        )
    if not size:
        yield (
            "The dimension was the first at which false nearest neighbours (Kennel et al., 1992;"
            f" thresholds {fnn.MOST_GROWTH:g} and {fnn.MOST_DISTANCE_SD:g}) fell below"
            f" {100 * fnn.NEGLIGIBLE:g} % or stopped falling."
        )
    if choices_left_out(source):
        yield "These choices were made once for each signal, from its first window (listed below)."
    elif source.messages("embedding"):
        yield f"Values were chosen once, from each signal’s first window: {_quoted(source)}."


def _quoted(source: SourceFindings) -> str:
    by_signals: dict[str, list[str]] = {}
    for event in source.told(messages.THEILER_CHOSEN, messages.EMBEDDING_CHOSEN):
        words = _CHOICES[event.reason].format(**{"remarks": ""} | event.details).rstrip(".")
        by_signals.setdefault(", ".join(event.details["signals"]), []).append(words)
    return "; ".join(f"for {signals}, {', '.join(own)}" for signals, own in by_signals.items())


def _estimators(settings: Settings, *, fitting: bool) -> Iterator[str]:
    for name, method in METHODS.items():
        if name in settings.lye.methods and method.fits_a_curve == fitting:
            yield method.sentence(dict(settings.lye) | settings.for_method(name))


def _curve(settings: Settings) -> Iterator[str]:
    lye = settings.lye
    if not any(METHODS[name].fits_a_curve for name in lye.methods):
        return
    apart = "one mean period" if lye.theiler == "mean-period" else counted(lye.theiler, "sample")
    edge = {
        "complete": "Only points that could be followed to the end of the fit were used",
        "truncate": "All points were used, each pair for as long as it stayed in the window",
    }[lye.edge]
    yield (
        f"Distances were Euclidean, and neighbours were more than {apart} apart in time (Theiler"
        f" window). {edge}, and zero distances were left out."
    )
    fits = [
        f"from {start:g} up to {end:g} strides ({span}-term)"
        for span, (start, end) in (("short", lye.short), ("long", lye.long))
        if span in lye.ranges
    ]
    yield f"The LyE was the least-squares slope of this divergence curve {_and(fits)}."


def _summaries(source: SourceFindings, settings: Settings) -> Iterator[str]:
    unit = "bits" if settings.lye.bits else "natural-log units"
    yield f"Exponents are in {unit} per {settings.lye.per}; larger values mean less stable walking."
    yield "Windows that failed the software’s checks of signal quality were left out of summaries."
    size = settings.window.strides
    if phases(source):
        yield "Each phase of the protocol was summarised from the windows wholly within it."
    if totals(source).judged:
        yield (
            "A stride counted as disturbed by its deviation, which is not an exponent: its distance"
            f" from the median of the last {USUAL_STRIDES} undisturbed strides, where 1 is usual."
            f" One stride above {DISTURBED:g} sufficed, or two in a row somewhat below that."
        )
    used = baselines_used(source)
    if size == "all" or not used:
        return
    for one in used:
        when = f"From {clock(one.from_s)} to {clock(one.until_s)} the" if used[1:] else "The"
        yield f"{when} baseline was {one.words(settings)}."
    compared = sorted({measure.range for one in used for measure in one.values})
    limits = " or ".join(_limits(settings, size, span) for span in compared)
    yield f"A change in one signal was called when {limits}."
    if source.last_compared and compared == ["short"]:
        signals = len({measure.signal for one in used for measure in one.values})
        low, high = (100 * abs(end - 1) for end in baseline.usual_range(1.0, size, signals=signals))
        yield (
            "A stride’s verdict rested on the geometric mean over the signals of LyE / baseline,"
            f" with limits of {high:.0f} % above and {low:.0f} % below."
        )


def _limits(settings: Settings, window_strides: int, span: str) -> str:
    low, high = (100 * abs(end - 1) for end in baseline.usual_range(1.0, window_strides, span))
    name = f"the {span}-term LyE"
    if span == "whole":
        whole = (one for one in settings.lye.methods if not METHODS[one].fits_a_curve)
        name = " or ".join(f"{one.title()}’s LyE" for one in whole)
    return f"{name} was more than {high:.0f} % above it or {low:.0f} % below it"


def _and(names: Iterable[str]) -> str:
    *rest, last = names
    return f"{', '.join(rest)} and {last}" if rest else last
