"""`stream-lye tune`: choose and justify the settings from a recording."""

from pathlib import Path
from typing import Any

from rich.console import Console
from rich.text import Text

from lye_drivers.source import Recording
from stream_lye.settings import Settings
from stream_lye.tune import choices, plots, printing, saving
from stream_lye.tune.evidence import gather, plain
from stream_lye.tune.sample import Sample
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
        sample = Sample(recording, settings)
        saving.make_folder(out)
        evidence = gather(
            sample,
            seed=seed,
            progress=lambda step: status.update(Text(f"Tuning: {printable(step)}")),
        )
        images = {name: plots.draw(name, one, evidence) for name, one in sample.signals.items()}
    chosen = choices.choose(sample, evidence)
    notes = sample.notes + printing.warnings(evidence)
    window = sample.window
    origin = (
        f"Tuned on {source}: {sample.strides} strides from {window.start:.1f} to {window.end:.1f}"
        f" s, at {window.points_per_stride:.0f} points a stride."
    )
    order = f"Values in brackets are those of {listed(sample.signals)}."
    config = choices.config_text(sample.settings, chosen, heading=[origin, order, *notes, _ADVICE])
    config_path, *plot_paths = saving.save(out, source, config, images)

    printing.say(console, f"{origin} Exponents are in {evidence.unit}.")
    printing.print_evidence(console, evidence)
    printing.print_choices(console, chosen)
    for note in notes:
        printing.say(console, note, "yellow")
    printing.say(console, _ADVICE)
    # Unwrapped, so that paths can be copied.
    for line in [*(f"Plot: {path}" for path in plot_paths), f'Use: --config "{config_path}"']:
        console.print(Text(printable(line)), soft_wrap=True)
    record = {
        "source": source,
        "start": window.start,
        "end": window.end,
        "strides": sample.strides,
        "seed": seed,
        **plain(evidence),
        "choices": [choice._asdict() for choice in chosen],
        "notes": notes,
        "config": str(config_path),
        "plots": [str(path) for path in plot_paths],
    }
    return dict(plain(record))
