"""Views of a session, as a display or the sound gets them."""

from stream_lye.results import Measure, Stride
from stream_lye.session.view import SessionView, SourceView


def source_view(name="belt", state="running", **stride):
    stride = {"verdict": "steady", "score": 50.0} | stride
    estimates = {Measure(name, "lumbar_acc_ml", "mehdizadeh", "short"): None}
    recent = (Stride(name, 59.0, 60.0, **stride),)
    return SourceView(name, state, "", 100.0, 0, None, 50, 50, 1, 108, estimates, recent=recent)


def view_of(*sources, **others):
    others = {"log": None, "problems": (), "finished": False} | others
    return SessionView(sources or (source_view(),), 60.0, (), (), **others)
