"""`stream-lye tune`: choose and justify the settings from a recording."""

from pathlib import Path
from typing import Any

from rich.console import Console
from rich.text import Text

from lye_drivers.source import Recording
from stream_lye.log.naming import file_name_part, unused_paths, writing_in
from stream_lye.settings import Settings
from stream_lye.tune import choices, presentation
from stream_lye.tune.evidence import gather, plain
from stream_lye.tune.stretch import SteadyStretch
from stream_lye.wording import listed, printable

_ADVICE = "Values compare only under the same settings: use one config for a whole study."


def tune(
    recording: Recording, settings: Settings, out: Path, console: Console, *, seed: int = 0
) -> dict[str, Any]:
    """Print the evidence and the choices, and write plots and a config into the folder `out`.

    Returns all of it in a form that JSON can hold. `seed` is for the surrogates. Raises ValueError
    if the recording holds too little walking, or `out` cannot be written.
    """
    source = recording.stream.name
    with console.status("Tuning: finding a steady window") as status:
        stretch = SteadyStretch(recording, settings)
        with writing_in(out):
            out.mkdir(parents=True, exist_ok=True)
        evidence = gather(
            stretch,
            seed=seed,
            progress=lambda step: status.update(Text(f"Tuning: {printable(step)}")),
        )
        images = {
            name: presentation.draw(name, one, evidence) for name, one in stretch.signals.items()
        }
    chosen = choices.choose(stretch, evidence)
    notes = stretch.notes + evidence.doubts()
    window = stretch.window
    origin = (
        f"Tuned on {source}: {stretch.strides} strides from {window.start:.1f} to {window.end:.1f}"
        f" s, at {window.points_per_stride:.0f} points a stride."
    )
    order = f"Values in brackets are those of {listed(stretch.signals)}."
    config = choices.config_text(stretch.settings, chosen, heading=[origin, order, *notes, _ADVICE])
    config_path, *plot_paths = save(out, source, config, images)

    presentation.say(console, f"{origin} Exponents are in {evidence.unit}.")
    presentation.print_evidence(console, evidence)
    presentation.print_choices(console, chosen)
    for note in notes:
        presentation.say(console, note, "yellow")
    presentation.say(console, _ADVICE)
    # Unwrapped, so that paths can be copied.
    for line in [*(f"Plot: {path}" for path in plot_paths), f'Use: --config "{config_path}"']:
        console.print(Text(printable(line)), soft_wrap=True)
    record = {
        "source": source,
        "start": window.start,
        "end": window.end,
        "strides": stretch.strides,
        "seed": seed,
        **plain(evidence),
        "choices": [choice._asdict() for choice in chosen],
        "notes": notes,
        "config": str(config_path),
        "plots": [str(path) for path in plot_paths],
    }
    return dict(plain(record))


def save(folder: Path, source: str, config: str, plots: dict[str, bytes]) -> list[Path]:
    """`SOURCE-tuned.toml`, then a PNG for each signal. A second run is `SOURCE-tuned-2`."""
    files = {".toml": config.encode()} | {
        f".{number}-{file_name_part(name)}.png": image
        for number, (name, image) in enumerate(plots.items(), 1)
    }
    stem = f"{file_name_part(source) or 'signal'}-tuned"
    paths = unused_paths(folder, [(stem, ending) for ending in files])
    with writing_in(folder):
        for path, content in zip(paths, files.values(), strict=True):
            with path.open("xb") as file:
                file.write(content)
    return paths
