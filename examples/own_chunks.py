"""Samples from your own code, a few at a time: python own_chunks.py walk.csv"""

import sys

import stream_lye as lye

# A file stands in for your sensor's own interface.
walk = lye.read_recording(sys.argv[1])
analyser = lye.Analyser([channel.name for channel in walk.stream.channels])


def show(results):
    for result in results:
        if isinstance(result, lye.Estimate):
            print(f"{result.end:6.1f} s  {result.signal}  {result.lye:.3f}  {result.status}")


for at in range(0, len(walk.times), 10):
    show(analyser.update(walk.times[at : at + 10], walk.values[at : at + 10]))
show(analyser.finish())
