"""Made-up results to send."""

from stream_lye.results import Estimate, Measure, Stride

UP = Measure("walk", "acc_vt", "mehdizadeh", "short")
AHEAD = UP._replace(signal="acc_ap")
FEEDBACK = {"quick": 1.5, "baseline": 1.0, "change": "less-stable", "change_percent": 25.0}


def stride(end, *measures, lye=1.25, status="ok", stride_s=1.0, **feedback):
    source = measures[0].source if measures else "walk"
    window = (end - 50 * stride_s, end, 50)
    return [
        Stride(source, end - stride_s, end),
        *(Estimate(*one, lye, "1/stride", *window, status, **feedback) for one in measures),
    ]


def judged(end, verdict, score=None, deviation=None, source="walk"):
    return Stride(source, end - 0.05, end, verdict=verdict, score=score, deviation=deviation)
