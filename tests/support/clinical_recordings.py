"""Writes small files in the formats of research and clinical amplifiers, from each format's layout.

Each writer takes a path, whole microvolts shaped (3, 1500) for F3, C4 and Cz, and puts an event at sample 500.
"""

import struct

import numpy as np
from scipy.io import savemat

LABELS, RATE, SAMPLES, MARKED = ("F3", "C4", "Cz"), 250, 1500, 500
PULSE = (np.arange(SAMPLES) // 10 == MARKED // 10).astype(int)


def _placed(size, fields):
    content = bytearray(size)
    for at, value in fields.items():
        content[at : at + len(value)] = value
    return bytes(content)


def write_gdf(path, microvolts, unit=b"uV"):
    """Version 1.25."""
    count = len(LABELS)
    general = {0: b"GDF 1.25", 184: struct.pack("<q", 256 * (count + 1)), 236: struct.pack("<qIII", 6, 1, 1, count)}
    signals = b"".join(label.encode().ljust(16) for label in LABELS) + b" " * 80 * count + unit.ljust(8) * count
    signals += b"".join(struct.pack(form, end) * count for form in ("<d", "<q") for end in (-32000, 32000))
    signals += b" " * 80 * count + struct.pack("<i", RATE) * count + struct.pack("<i", 3) * count + bytes(32 * count)
    records = microvolts.astype("<i2").reshape(count, -1, RATE).transpose(1, 0, 2).tobytes()
    events = bytes([3, RATE, 0, 0]) + struct.pack("<IIHHI", 1, MARKED + 1, 769, 0, 250)
    path.write_bytes(_placed(256, general) + signals + records + events)


def write_egi(path, microvolts, *, in_steps=False):
    """Simple binary. `in_steps` stores half microvolts, and gives their size by the amplifier's bits and range."""
    scale = (12, 2048) if in_steps else (0, 0)
    header = struct.pack(">i6hi5hih", 2 if in_steps else 4, 2020, 1, 2, 3, 4, 5, 0, RATE, 3, 1, *scale, SAMPLES, 1)
    values = np.vstack([microvolts * (1 + in_steps), PULSE]).T.astype(">i2" if in_steps else ">f4")
    path.write_bytes(header + b"DIN1" + values.tobytes())


def write_nihon(path, microvolts):
    """In two blocks, of 1000 and 500 samples."""
    version, blocks = b"EEG-1100C V01.00", []
    for part in (microvolts[:, :1000], microvolts[:, 1000:]):
        fields = {0: b"\1", 26: struct.pack("<HI", RATE, part.shape[1] * 10 // RATE), 38: b"\3"}
        fields |= {39 + 10 * at: bytes([electrode]) for at, electrode in enumerate((2, 5, 17))}
        codes = np.vstack([np.round(part * 65536 / 6400), part[:1] * 0]) + 32768
        blocks.append(_placed(69, fields) + codes.T.astype("<u2").tobytes())
    control = {145: struct.pack("<BI", 1, 1024), 1041: struct.pack("<BI16xI", 2, 6142, 6142 + len(blocks[0]))}
    path.write_bytes(_placed(6142, {0: version, 129: version, **control}) + b"".join(blocks))
    path.with_suffix(".21E").write_text("[ELECTRODE]\n0002=F3\n0005=C4\n0017=CZ\n")
    log = {0: version, 145: struct.pack("<BI", 1, 1024), 1025: version, 1042: b"\1", 1044: b"cue", 1064: b"000002"}
    path.with_suffix(".LOG").write_bytes(_placed(1200, log))


def write_nedf(path, microvolts):
    montage = "".join(f"<Channel{at}>{label}</Channel{at}>" for at, label in enumerate(LABELS, 1))
    header = (
        f"<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer>"
        f"<EEGSettings><TotalNumberOfChannels>3</TotalNumberOfChannels><EEGSamplingRate>{RATE}</EEGSamplingRate>"
        f"<NumberOfRecordsOfEEG>{SAMPLES}</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    codes = np.ascontiguousarray(np.round(microvolts.T * 1e-6 * 6 * 8388607 / 2.4), ">i4")
    eeg = codes.view("u1").reshape(SAMPLES, 3, 4)[:, :, 1:].reshape(SAMPLES, -1)
    blocks = np.hstack([eeg, (PULSE * 7).astype(">i4").view("u1").reshape(SAMPLES, 4)]).reshape(SAMPLES // 5, -1)
    path.write_bytes(header.encode().ljust(10240, b"\0") + np.pad(blocks, ((0, 0), (6, 0))).tobytes())


def write_neuroscan(path, microvolts, kind="<i2", stated_samples=SAMPLES):
    values = microvolts.T.astype(kind).tobytes()
    setup = {0: b"Version 3.0", 225: b"01/02/20", 235: b"03:04:05", 370: struct.pack("<H", 3)}
    setup |= {376: struct.pack("<H", RATE), 864: struct.pack("<i", stated_samples)}
    setup |= {886: struct.pack("<i", 1125 + len(values))}
    electrodes = [
        _placed(75, {0: label.encode(), 19: struct.pack("<2f", at, at**2), 59: struct.pack("<f8xf", 204.8, 1)})
        for at, label in enumerate(LABELS)
    ]
    # An event's place is that of the byte after its sample.
    event = struct.pack("<HBBi", 7, 0, 0, 1125 + (MARKED + 1) * len(values) // SAMPLES).ljust(19, b"\0")
    path.write_bytes(_placed(900, setup) + b"".join(electrodes) + values + struct.pack("<Bii", 2, 19, 0) + event)


def write_persyst(path, microvolts):
    path.write_text(
        f"[FileInfo]\nFile={path.stem}.dat\nFileType=Interleaved\nSamplingRate={RATE}\nHeaderLength=0\n"
        "Calibration=0.5\nWaveformCount=3\nDataType=0\n[Patient]\nSex=f\nHand=r\nBirthDate=00/00/00\n"
        "TestDate=01/02/2020\nTestTime=03:04:05\n[ChannelMap]\nF3-Ref=1\nC4-Ref=2\nCz-Ref=3\n"
        "[Comments]\n2.0,1.0,0,100,cue\n"
    )
    (microvolts.T * 2).astype("<i2").tofile(path.with_suffix(".dat"))


def write_nicolet(path, microvolts):
    path.with_suffix(".head").write_text(
        f"start_ts=2020-01-02 03:04:05.000\nnum_samples={SAMPLES}\nsample_freq={RATE}\nconversion_factor=0.5\n"
        "num_channels=3\nelec_names=[F3,C4,CZ]\n"
    )
    (microvolts.T * 2).astype("<i2").tofile(path)


def write_bci2000(path, microvolts):
    header = (
        "BCI2000V= 1.1 HeaderLen= 1024 SourceCh= 3 StatevectorLen= 3 DataFormat= int16\r\n"
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nStimulusCode 16 0 0 1\r\n[ Parameter Definition ]\r\n"
        f"Source:Signal%20Properties float SamplingRate= {RATE}Hz 256Hz 0.0 % // sample rate\r\n"
        "Source list ChannelNames= 3 F3 C4 Cz // names\r\n"
        "Source floatlist SourceChGain= 3 0.5 0.5muV 0.0005mV 0.003 % % // gains\r\n"
        "Source floatlist SourceChOffset= 3 10 10 10 0 % % // offsets\r\n"
    )
    rows = np.zeros(SAMPLES, [("values", "<i2", 3), ("states", "<u2"), ("spare", "u1")])
    rows["values"], rows["states"] = microvolts.T * 2 + 10, PULSE * 300 << 1 | 1
    path.write_bytes(header.encode().ljust(1024) + rows.tobytes())


def write_fieldtrip(path, microvolts, trials=1):
    cells = {name: np.empty(trials, object) for name in ("trial", "time")}
    for at, part in enumerate(np.hsplit(microvolts, trials)):
        cells["trial"][at], cells["time"][at] = part, np.arange(part.shape[1]) / RATE
    codes = {"trialinfo": np.arange(1.0, trials + 1)[:, None]} if trials > 1 else {}
    savemat(path, {"cleaned": {"label": np.array(LABELS, object), "fsample": float(RATE), **cells, **codes}})


def write_eeglab_epochs(path, microvolts):
    """Three epochs that start 0.2 s before their events."""
    kinds = ("face", "house", "face")
    content = {"data": microvolts.reshape(3, 3, 500).transpose(0, 2, 1), "nbchan": 3, "pnts": 500, "trials": 3}
    content |= {"srate": float(RATE), "xmin": -0.2, "xmax": 1.796}
    content["chanlocs"] = np.array([(label,) for label in LABELS], dtype=[("labels", object)])
    events = [(500.0 * at + 51, kind, at + 1.0) for at, kind in enumerate(kinds)]
    content["event"] = np.array(events, dtype=[("latency", object), ("type", object), ("epoch", object)])
    epochs = [(at + 1.0, 0.0, kind) for at, kind in enumerate(kinds)]
    content["epoch"] = np.array(epochs, dtype=[("event", object), ("eventlatency", object), ("eventtype", object)])
    savemat(path, content, appendmat=False)
