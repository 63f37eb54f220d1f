"""Small folders in the layouts of the published data sets, which may not be passed on. The signals are noise."""

import pickle
import struct

import numpy as np
from scipy.io import savemat

from support.binary_recordings import write_edf
from support.signals import noise

GENEVA = """Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz
Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2""".split()  # noqa: SIM905
TWENTE = """Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz
O2 PO4 P4 P8 CP6 CP2 C4 T8 FC6 FC2 F4 F8 AF4 Fp2 Fz Cz""".split()  # noqa: SIM905
RATE = 128
# Valence and arousal on nine points, and the quadrant of each pair. The midpoint is low.
RATINGS = ((7, 8), (6, 5), (5, 9), (1, 2))
QUADRANTS = ("HVHA", "HVLA", "LVHA", "LVLA")


def microvolts(channels, samples, seed=0):
    """Noise that passes for EEG, in eighths of a microvolt, which single precision holds exactly."""
    return np.round(noise(channels, seconds=samples / RATE, seed=seed).astype(float) * 8) / 8 + 40


def made(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def python_2_pickle(arrays):
    """Protocol 2 as Python 2 and NumPy 1 wrote it, with the numbers in a str."""

    def text(content):
        return b"T" + struct.pack("<I", len(content)) + content

    def stored(array):
        shape = b"(" + b"".join(b"J" + struct.pack("<i", length) for length in array.shape) + b"t"
        kind = b"cnumpy\ndtype\nU\x02f8K\x00K\x01\x87R(K\x03U\x01<NNNJ\xff\xff\xff\xffJ\xff\xff\xff\xffK\x00tb"
        empty = b"cnumpy.core.multiarray\n_reconstruct\ncnumpy\nndarray\nK\x00\x85U\x01b\x87R"
        return empty + b"(K\x01" + shape + kind + b"\x89" + text(array.astype("<f8").tobytes()) + b"tb"

    return b"\x80\x02}q\x01(" + b"".join(text(name.encode()) + stored(array) for name, array in arrays.items()) + b"u."


def deap_arrays(person):
    data = microvolts(4 * 40, 13 * RATE, seed=person).reshape(4, 40, -1)
    return {"labels": np.array([(*pair, 9, 1) for pair in RATINGS], float), "data": data}


def deap(root, release="python", people=(1, 2)):
    for person in people:
        stem = made(root / f"data_preprocessed_{release}" / f"s{person:02}")
        if release == "matlab":
            savemat(stem.with_suffix(".mat"), deap_arrays(person))
        else:
            writer = python_2_pickle if person == 1 else pickle.dumps
            stem.with_suffix(".dat").write_bytes(writer(deap_arrays(person)))
    return root


def deap_original(root):
    """Each trial is 2 s of rest, 5 s of fixation, 10 s of video and 1 s more. Trial n shows video 5 - n."""
    second = np.arange(72 * RATE) // RATE % 18
    codes = np.select([second == 2, second == 7, second == 17], [3, 4, 5])
    table = ["Participant_id,Trial,Experiment_id,Start_time,Valence,Arousal,Dominance,Liking"]
    for person, order, triggers in (
        (1, TWENTE, [("Status", codes)]),
        (24, GENEVA, [("", codes + 1638144)]),
        (29, GENEVA, [("", codes * 0), ("", codes + 5832448)]),
    ):
        path, signal = root / "data_original" / f"s{person:02}.bdf", microvolts(34, len(codes), seed=person)
        write_edf(path, signal, [*order, "EXG1", "GSR1"], RATE, extra=triggers)
        table += [f"{person},{n},{5 - n},0,{RATINGS[n - 1][0]},{RATINGS[n - 1][1]},5,5" for n in (4, 3, 2, 1)]
    made(root / "metadata_csv" / "participant_ratings.csv").write_text("\n".join(table))
    return root


def mahnob_session(root, number, person, ratings, *, pulses=True, recorded=True):
    """30 s of padding on each side of a clip of 10 s."""
    felt = f'feltEmo="4" feltVlnc="{ratings[0]}" feltArsl="{ratings[1]}"' if ratings else ""
    text = f'<?xml version="1.0"?>\n<session sessionId="{number}" cutNr="2" {felt}><subject id="{person}"/></session>'
    made(root / "Sessions" / str(number) / "session.xml").write_text(text)
    if recorded:
        row = np.arange(70 * RATE)
        status = 0x1C0000 + 16 * pulses * np.isin(row // 8, (30 * RATE // 8 + 1, 40 * RATE // 8 + 1))
        path = root / "Sessions" / str(number) / f"Part_{person}_S_Trial{number}_emotion.bdf"
        labels = [*GENEVA, "EXG1", "GSR1", "Erg1", "Resp", "Temp"]
        write_edf(path, microvolts(37, len(row), seed=number), labels, RATE, extra=[("Status", status)])


def mahnob(root):
    for number in range(8):
        mahnob_session(root, 2 * number + 2, 1 + number // 4, RATINGS[number % 4])
    return root


def cell(items, shape):
    cells = np.empty(len(items), object)
    for at, item in enumerate(items):
        cells[at] = item
    return cells.reshape(shape)


def dreamer(root):
    def person(number):
        eeg = {
            part: cell([microvolts(14, seconds * RATE, seed=[number, seconds, clip]).T for clip in range(4)], (4, 1))
            for part, seconds in (("baseline", 9), ("stimuli", 10))
        }
        ecg = {part: cell([np.ones((50, 2))] * 4, (4, 1)) for part in eeg}
        scores = {
            "ScoreValence": [[4], [5], [3], [1]],
            "ScoreArousal": [[4], [3], [5], [2]],
            "ScoreDominance": [[1]] * 4,
        }
        return {"Age": "22", "Gender": "female", "EEG": eeg, "ECG": ecg, **scores}

    content = {"Data": cell([person(0), person(1)], (1, 2)), "EEG_SamplingRate": 128, "Disclaimer": "none"}
    savemat(made(root / "DREAMER.mat"), {"DREAMER": content}, do_compression=True)
    return root


def seed_sitting(path, clips, samples=20):
    """The variables are stored in the order of their names, in which clip 10 precedes clip 2."""
    arrays = {
        f"ab_eeg{clip}": microvolts(62, samples, seed=[clip, int(path.stem[-8:])]) for clip in range(1, clips + 1)
    }
    savemat(made(path), dict(sorted(arrays.items())), do_compression=samples < 100)
