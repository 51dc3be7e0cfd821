"""Times one tool on one recording. `peers.py` runs this in that tool's own environment.

    python benchmarks/peer_run.py TOOL WARM_UP.csv HOUR.csv

For each line of input, `csv` or `arrays`, it prints JSON: the mean CPU seconds of a run that way, over as many runs as
fill a second, the steps found, and the peak megabytes so far.
"""

import json
import sys
import time
import warnings
from pathlib import Path

RATE_HZ = 100
HEIGHT_M = 1.75
TURN_S = 1.0
ACC, GYR = ["acc_x", "acc_y", "acc_z"], ["gyr_x", "gyr_y", "gyr_z"]


def read_frame(path):
    import pandas as pd

    return pd.read_csv(path)


def mobgap(frame):
    """Its pipeline for healthy walkers, with default settings."""
    from mobgap.data import GaitDatasetFromData
    from mobgap.pipeline import MobilisedPipelineHealthy

    dataset = GaitDatasetFromData(
        {"hour": {"LowerBack": frame[ACC + GYR]}},
        RATE_HZ,
        _participant_metadata={"hour": {"height_m": HEIGHT_M, "sensor_height_m": 0.55 * HEIGHT_M, "cohort": "HA"}},
        _recording_metadata={"hour": {"measurement_condition": "free_living"}},
    )
    return len(MobilisedPipelineHealthy().run(dataset[0]).raw_ic_list_)


def gaitmap(frame):
    """The chain of its documentation's example, after its gait sequence detection, with default settings."""
    from gaitmap.event_detection import RamppEventDetection
    from gaitmap.gait_detection import UllrichGaitSequenceDetection
    from gaitmap.parameters import SpatialParameterCalculation, TemporalParameterCalculation
    from gaitmap.stride_segmentation import BarthDtw
    from gaitmap.trajectory_reconstruction import StrideLevelTrajectory
    from gaitmap.utils.coordinate_conversion import convert_left_foot_to_fbf

    steps, data = 0, frame[ACC + GYR]
    found = UllrichGaitSequenceDetection().detect(convert_left_foot_to_fbf(data), sampling_rate_hz=RATE_HZ)
    for start, end in found.gait_sequences_[["start", "end"]].to_numpy():
        sensor = data.iloc[start:end].reset_index(drop=True)
        body = convert_left_foot_to_fbf(sensor)
        strides = BarthDtw().segment(body, sampling_rate_hz=RATE_HZ).stride_list_
        events = RamppEventDetection().detect(body, strides, sampling_rate_hz=RATE_HZ).min_vel_event_list_
        track = StrideLevelTrajectory().estimate(sensor, events, sampling_rate_hz=RATE_HZ)
        TemporalParameterCalculation().calculate(events, sampling_rate_hz=RATE_HZ)
        SpatialParameterCalculation().calculate(events, track.position_, track.orientation_, sampling_rate_hz=RATE_HZ)
        steps += 2 * len(strides)
    return steps


def read_arrays(path):
    from gateway.files import open_recording
    from stream_core.packet import Packet

    return Packet.join(list(open_recording(path)))


def surefoot_runs(placement):
    import surefoot

    def steps(events):
        return sum(event["steps"] for event in events if event.type == "bout")

    def from_arrays(samples):
        monitor = surefoot.Monitor(placement, height_m=HEIGHT_M)
        return steps(monitor.push(samples.time_s, samples.acc_mps2, samples.gyr_dps) + monitor.flush())

    return read_arrays, from_arrays, lambda path: steps(surefoot.replay(path, placement, height_m=HEIGHT_M))


def only_filter(samples):
    """The least that any analysis does: one low-pass filter over six channels."""
    from scipy.signal import butter, sosfilt

    for values in (samples.acc_mps2, samples.gyr_dps):
        sosfilt(butter(4, 10, fs=RATE_HZ, output="sos"), values, axis=0)


def runs(tool):
    if tool.startswith("surefoot"):
        return surefoot_runs(tool.partition(":")[2])
    read, analyse = {
        "mobgap": (read_frame, mobgap),
        "gaitmap": (read_frame, gaitmap),
        "filter": (read_arrays, only_filter),
    }[tool]
    return read, analyse, lambda path: analyse(read(path))


def timed(run, argument):
    began_s, count = time.process_time(), 0
    while (spent_s := time.process_time() - began_s) < TURN_S:
        steps, count = run(argument), count + 1
    # Not `getrusage`, whose peak is inherited from the process that started this one.
    peak_mb = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return {"cpu_s": spent_s / count, "steps": steps, "peak_mb": peak_mb}


def main():
    tool, warm_up, hour = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
    warnings.simplefilter("ignore")
    read, from_arrays, from_csv = runs(tool)
    from_csv(warm_up)
    for way in sys.stdin:
        result = timed(from_csv, hour) if way.strip() == "csv" else timed(from_arrays, read(hour))
        print(json.dumps(result), flush=True)


if __name__ == "__main__":
    main()
