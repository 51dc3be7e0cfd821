"""Surefoot beside mobgap and gaitmap: the same hours of real recordings, one core, start-up left out.

    python -m benchmarks.peers DATA PEERS

DATA holds the sets `ltmm` and `foot_mocap`. PEERS holds an environment for each peer; `make bench` makes them.
"""

import argparse
import json
import os
import sys
import tempfile
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from statistics import median
from subprocess import PIPE, Popen

import numpy as np
from scipy.spatial.transform import Rotation

from gateway.files import open_recording, read_index
from stream_core.packet import GRAVITY_MPS2, Packet
from stream_core.resample import Resampler
from tests.support.services import write_recording

RATE_HZ = 100
BLOCK_S = 600
# There are fewer rounds where the first tool has had this much CPU by then.
ROUNDS, ENOUGH_S = 9, 45.0
ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS", "ARROW_IO_THREADS"), "1")


def read(path, rate_hz=RATE_HZ):
    return Packet.join(Resampler(rate_hz).push(Packet.join(list(open_recording(path)))))


def waist_walks(data, rate_hz=RATE_HZ):
    """Already in the axes that mobgap needs."""
    return [read(row.path, rate_hz) for row in read_index(data / "ltmm/index.csv")]


def foot_walks(data):
    """Turned to the axes that gaitmap needs: z up at rest, and y along the foot's main axis of rotation."""
    walk = read(data / "foot_mocap/2x20m_left_foot.csv.gz")
    rates = walk.gyr_dps
    pitch = np.linalg.eigh(rates.T @ rates)[1][:, -1]
    # The foot turns fastest at push-off, toes down, which is positive there.
    pitch *= np.sign(np.sum((rates @ pitch) ** 3))
    turn = Rotation.align_vectors([[0, 0, 1], [0, 1, 0]], [walk.acc_mps2[:20].mean(axis=0), pitch], [np.inf, 1])[0]
    return [Packet(walk.time_s, turn.apply(walk.acc_mps2), turn.apply(rates))]


def blocks(walks, walking_share, rate_hz=RATE_HZ):
    """Ten minutes at a time, without end: real walks laid end to end, then simulated stillness."""
    rng, walks, size = np.random.default_rng(0), cycle(walks), BLOCK_S * rate_hz
    for start in range(0, sys.maxsize, size):
        parts = []
        while sum(map(len, parts)) < walking_share * size:
            parts.append(next(walks))
        walking = Packet.join(parts)[: round(walking_share * size)]
        up = np.median(walking.acc_mps2, axis=0)
        noise = rng.normal(size=(2, size - len(walking), 3))
        acc = np.vstack([walking.acc_mps2, GRAVITY_MPS2 * up / np.linalg.norm(up) + 0.03 * noise[0]])
        yield Packet((start + np.arange(size)) / rate_hz, acc, np.vstack([walking.gyr_dps, 0.2 * noise[1]]))


def measure(tools, warm_up, hour):
    """Each tool's figures. They take turns, so that a machine whose speed wanders treats them alike."""
    script, env = Path(__file__).with_name("peer_run.py"), os.environ | ONE_CORE
    results = [{} for _ in tools]
    with ExitStack() as stack:
        runners = [
            stack.enter_context(Popen([python, script, tool, warm_up, hour], env=env, stdin=PIPE, stdout=PIPE))
            for python, tool in tools
        ]
        for way in ("csv", "arrays"):
            rounds = []
            while len(rounds) < ROUNDS and sum(turns[0]["cpu_s"] for turns in rounds) < ENOUGH_S:
                rounds.append([take_turn(runner, way) for runner in runners])
            for result, turns in zip(results, zip(*rounds, strict=True), strict=True):
                result[way] = [turn["cpu_s"] for turn in turns]
                # The peak is that from the CSV, which goes first: the arrays hold the whole hour.
                result.setdefault("last", turns[-1])
    return results


def take_turn(runner, way):
    runner.stdin.write(f"{way}\n".encode())
    runner.stdin.flush()
    return json.loads(runner.stdout.readline())


def cell(times_s, peer_s=None):
    """The median, and beside a peer the ratio of the medians, with the lowest and highest of any one round."""
    text = f"{median(times_s):.3g} s"
    if peer_s is None:
        return text
    ratios = np.divide(peer_s, times_s)
    return f"{text}, {median(peer_s) / median(times_s):.1f}× less ({ratios.min():.0f} to {ratios.max():.0f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("peers", type=Path)
    arguments = parser.parse_args()
    cases = [("waist", "mobgap", waist_walks(arguments.data)), ("left_foot", "gaitmap", foot_walks(arguments.data))]
    print("| Hour | Tool | From arrays | From CSV | Peak memory | Steps |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for placement, peer, walks in cases:
            for share in (0.9, 0.1):
                samples = Packet.join([block for block, _ in zip(blocks(walks, share), range(6), strict=False)])
                files = [write_recording(Path(folder, f"{n}.csv"), samples[:n]) for n in (60_000, len(samples))]
                tools = [(arguments.peers / peer / "bin/python", peer), (sys.executable, f"surefoot:{placement}")]
                theirs, ours = measure(tools, *files)
                for tool, result in ((peer, theirs), ("Surefoot", ours)):
                    cells = [cell(result[way], theirs[way] if result is ours else None) for way in ("arrays", "csv")]
                    row = [f"{placement}, {share:.0%} walking", tool, *cells, f"{result['last']['peak_mb']:.0f} MB"]
                    print(f"| {' | '.join(row)} | {result['last']['steps']} |", flush=True)
        (floor,) = measure([(sys.executable, "filter")], *files)
        print(f"| Any | Only read and filter | {cell(floor['arrays'])} | {cell(floor['csv'])} | | |")


if __name__ == "__main__":
    main()
