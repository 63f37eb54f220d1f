"""A block experiment from start to table: show tasks, send LSL markers, and compare the conditions.

Start your headset's LSL stream, and run: python examples/stimulus_experiment.py
"""

import argparse
import time

import pylsl

import eegaffect

TASKS = {"rest": "Rest, with your eyes open.", "arithmetic": "Count down from 3141 in sevens, in silence."}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--source", default="lsl:*")
parser.add_argument("--model", default="starter")
parser.add_argument("--block-s", type=float, default=45)
parser.add_argument("--repeats", type=int, default=3)
given = parser.parse_args()

# PsychoPy, Unity and the like send their markers in the same way.
markers = pylsl.StreamOutlet(pylsl.StreamInfo("tasks", "Markers", 1, 0, "string", "eegaffect-example"))

with eegaffect.serve(given.source, given.model, port=0, record=True) as room:
    print(f"The dashboard is at {room.url}. Sit still with your eyes open until the first task.")
    next(reading for reading in room.readings() if reading["label"])
    if not markers.wait_for_consumers(30):
        raise SystemExit("The server did not take up the markers. Is the source an LSL stream?")

    session = room.start_session("rest and arithmetic")
    for task in [*TASKS] * given.repeats:
        print(TASKS[task], flush=True)
        markers.push_sample([task])
        time.sleep(given.block_s)
    room.end_session(session)

readings = eegaffect.read_session(session, data_dir=room.data_dir)
print(eegaffect.summarise(readings.dropna(subset="condition")).round(2).to_string(index=False))
print(f"For a report, run: eegaffect export {session} --out report.html")
