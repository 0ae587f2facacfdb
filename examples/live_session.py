"""A logged session that calls your function: python live_session.py lsl:NAME

It runs until the source ends or you press Ctrl-C. A file is replayed, here at 20 times its speed.
"""

import sys
from contextlib import suppress

import stream_lye as lye


def show(result):
    if isinstance(result, lye.Event):
        print(result.message)
    elif isinstance(result, lye.Estimate) and result.status == "ok":
        print(f"{result.signal}  {result.lye:.3f} {result.unit}")


with lye.Session(sys.argv[1:], on_result=show, record=True, speed=20) as session:
    session.mark("belt on")
    with suppress(KeyboardInterrupt):
        session.wait()
if session.error:
    sys.exit(str(session.error))
