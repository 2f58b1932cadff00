"""The figures of docs/banks.md: `nrhj bank` beside `pycbc_brute_bank`, judged by `pycbc_banksim`.

python benchmarks/bank_peers.py FOLDER [--total-mass LOW HIGH]

It needs PyCBC 2.11, and about twenty minutes of one core. Finished steps are kept in the folder and
not run again.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import sysconfig
from pathlib import Path

import h5py
import numpy as np
from igwn_ligolw import ligolw, lsctables, utils
from pycbc.conversions import tau0_from_mass1_mass2

NOISE, F_MIN, SAMPLE_RATE, MINIMAL_MATCH = "aLIGOZeroDetHighPower", 20, 2048, 0.97
OURS, PEER = "NRHJSur3dq8", "IMRPhenomXAS"
Ranges = dict[str, tuple[float, float]]
RANGES: Ranges = {"mtotal": (40, 100), "q": (1, 8), "spin1z": (-0.8, 0.8), "spin2z": (-0.8, 0.8)}

# The peer can work through the chirp times in strips of so many seconds, as in PyCBC's own example,
# or all at once.
CRAWLS = {"strips": 5, "whole": 10_000}
PEER_RUNS = ["strips:0.01", "strips:0.005", "whole:0.003", "strips:0.001"]


def cpu_seconds(folder: Path, step: str, command: str) -> float:
    """Run a program on one thread in the folder, unless this step has run, and give its cost."""
    record, words = folder / f"{step}.json", command.split()
    if record.exists() and (kept := json.loads(record.read_text()))["command"] == words:
        return kept["seconds"]
    print(*words, file=sys.stderr, flush=True)
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    path = {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    program = sys.executable if words[0] == "python" else words[0]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([program, *words[1:]], cwd=folder, env=os.environ | threads | path, check=True)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    record.write_text(json.dumps({"command": words, "seconds": seconds}))
    return seconds


def build_ours(folder: Path, name: str, ranges: Ranges, flags: str = "") -> float:
    ends = {key: "{} {}".format(*value) for key, value in ranges.items()}
    command = f"""
        python -m nrhj_plugin.cli.main bank --output {name}.hdf --overwrite --quiet {flags}
        --total-mass {ends["mtotal"]} --mass-ratio {ends["q"]} --chi1z {ends["spin1z"]}
        --chi2z {ends["spin2z"]} --noise {NOISE} --f-min {F_MIN} --sample-rate {SAMPLE_RATE}
        --minimal-match {MINIMAL_MATCH}"""
    return cpu_seconds(folder, name, command)


def build_peers(folder: Path, name: str, ranges: Ranges, crawl: str, tolerance: str) -> float:
    """With its quickest sound settings: a short buffer, few time shifts, and no constraints.

    A constraint in the prior would cost it a million draws at every round.
    """
    lines = ["[variable_params]", *(f"{key} =" for key in ranges), "[static_params]"]
    lines += [f"approximant = {PEER}", f"f_lower = {F_MIN}", f"f_final = {SAMPLE_RATE // 2}"]
    for key, (low, high) in ranges.items():
        lines += [f"[prior-{key}]", "name = uniform", f"min-{key} = {low}", f"max-{key} = {high}"]
    lines += ["[waveform_transforms-mass1+mass2]", "name = custom", "inputs = mtotal, q"]
    lines += ["mass1 = mtotal * q / (1 + q)", "mass2 = mtotal / (1 + q)"]
    (folder / "region.ini").write_text("\n".join(lines))
    # The peer's chirp times are from 15 Hz.
    (least, most), (even, uneven) = ranges["mtotal"], ranges["q"]
    shortest, longest = (
        tau0_from_mass1_mass2(total * q / (1 + q), total / (1 + q), 15)
        for total, q in ((most, even), (least, uneven))
    )
    command = f"""
        pycbc_brute_bank --input-config region.ini --output-file {name}.hdf --seed 1
        --minimal-match {MINIMAL_MATCH} --tolerance {tolerance} --psd-model {NOISE}
        --low-frequency-cutoff {F_MIN} --sample-rate {SAMPLE_RATE} --buffer-length 2
        --use-trimmed-buffer --tau0-threshold 0.5 --tau0-crawl {CRAWLS[crawl]}
        --tau0-start {int(shortest)} --tau0-end {int(longest)}"""
    return cpu_seconds(folder, name, command)


def write_injections(path: Path, columns: dict[str, np.ndarray]) -> None:
    """An XML table for `pycbc_banksim`, whose detector sees each source from overhead."""
    fixed = {"distance": 400.0, "latitude": 0.0, "longitude": 0.0}
    table = lsctables.SimInspiralTable.new([*columns, *fixed])
    for values in np.transpose(list(columns.values())).tolist():
        table.append(table.RowType(**dict(zip(columns, values, strict=True)), **fixed))
    document = ligolw.Document()
    document.appendChild(ligolw.LIGO_LW()).appendChild(table)
    utils.write_filename(document, str(path))


def random_injections(ranges: Ranges, count: int, isotropic: bool) -> dict[str, np.ndarray]:
    """Uniform in the ranges. The masses and spins are the same for both kinds."""
    random = np.random.default_rng(2024)
    total, q, spin1z, spin2z = (random.uniform(*ends, count) for ends in ranges.values())
    return {
        **{"mass1": total * q / (1 + q), "mass2": total / (1 + q)},
        **{"spin1z": spin1z, "spin2z": spin2z},
        "inclination": np.arccos(random.uniform(-1, 1, count)) * isotropic,
        "coa_phase": random.uniform(0, 2 * np.pi, count),
        "polarization": random.uniform(0, 2 * np.pi, count),
    }


def banksim(
    folder: Path, bank: str, approximant: str, ranges: Ranges, count: int, isotropic: bool
) -> np.ndarray:
    """Two rows: each injection's best match, and its SNR squared. All are of one approximant."""
    signals = f"{'isotropic' if isotropic else 'face-on'}-{count}"
    write_injections(folder / f"{signals}.xml", random_injections(ranges, count, isotropic))
    command = f"""
        pycbc_banksim --template-file {bank}.hdf --template-approximant {approximant}
        --signal-file {signals}.xml --signal-approximant {approximant} --psd-model {NOISE}
        --template-start-frequency {F_MIN} --signal-start-frequency {F_MIN}
        --filter-low-frequency-cutoff {F_MIN} --filter-sample-rate {SAMPLE_RATE}
        --filter-signal-length 8 --tau0-window 0.5 --match-file {bank}-{signals}.dat"""
    cpu_seconds(folder, f"{bank}-{signals}", command)
    return np.loadtxt(folder / f"{bank}-{signals}.dat", usecols=(0, 5), ndmin=2).T


def size(bank: Path) -> int:
    with h5py.File(bank) as file:
        return len(file["mass1"])


def coverage(matches: np.ndarray) -> str:
    return (
        f"{np.mean(matches >= MINIMAL_MATCH):.1%} of {len(matches)} reach {MINIMAL_MATCH}, "
        f"median {np.median(matches):.4f}, lowest {matches.min():.4f}"
    )


def inspiral(folder: Path, bank: str, flags: str = "") -> dict[str, np.ndarray]:
    """The triggers of every template in Gaussian noise."""
    command = f"""
        pycbc_inspiral --bank-file {bank}.hdf --output {bank}-triggers.hdf --channel-name H1:FAKE
        --fake-strain {NOISE} --fake-strain-seed 1 --fake-strain-flow 10 --strain-high-pass 15
        --fake-strain-sample-rate {SAMPLE_RATE} --sample-rate {SAMPLE_RATE} --pad-data 4
        --gps-start-time 1000000000 --gps-end-time 1000000064 --segment-length 64
        --segment-start-pad 16 --segment-end-pad 4 --psd-estimation median --psd-segment-length 4
        --psd-segment-stride 2 --psd-inverse-length 4 --low-frequency-cutoff {F_MIN}
        --snr-threshold 3 --cluster-window 8 --cluster-function symmetric {flags}"""
    cpu_seconds(folder, f"{bank}-triggers", command)
    with h5py.File(folder / f"{bank}-triggers.hdf") as triggers:
        return {name: each[:] for name, each in triggers["H1"].items() if hasattr(each, "shape")}


def triggered(folder: Path, bank: str) -> str:
    hashes = inspiral(folder, bank)["template_hash"]
    with h5py.File(folder / f"{bank}.hdf") as file:
        found = np.isin(file["template_hash"][:], hashes)
    return f"{found.sum()} of {len(found)} templates gave triggers"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the banks and the matches")
    parser.add_argument("--total-mass", type=float, nargs=2, default=RANGES["mtotal"])
    parser.add_argument("--injections", type=int, default=1000, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="of our bank (default: %(default)s)")
    parser.add_argument(
        "--peers",
        nargs="*",
        default=PEER_RUNS,
        metavar="CRAWL:TOLERANCE",
        help=f"runs of pycbc_brute_bank; CRAWL is {' or '.join(CRAWLS)} (default: %(default)s)",
    )
    arguments = parser.parse_args()
    folder, count, ours = arguments.folder, arguments.injections, f"nrhj-{arguments.seed}"
    ranges = RANGES | {"mtotal": arguments.total_mass}
    runs = [run.partition(":")[::2] for run in arguments.peers]
    if not all(crawl in CRAWLS and tolerance for crawl, tolerance in runs):
        parser.error(f"--peers is {arguments.peers}, but must be like {PEER_RUNS}")
    folder.mkdir(parents=True, exist_ok=True)
    # PyCBC's first import may compile things, which is no part of the cost of a bank.
    subprocess.run([sys.executable, "-c", "import pycbc.waveform"], check=True)

    seconds = build_ours(folder, ours, ranges, f"--seed {arguments.seed}")
    templates = size(folder / f"{ours}.hdf")
    print(f"nrhj bank: {templates} templates in {seconds:.0f} CPU seconds")
    print("  face on:", coverage(banksim(folder, ours, OURS, ranges, count, isotropic=False)[0]))
    print("  isotropic:", coverage(banksim(folder, ours, OURS, ranges, count, isotropic=True)[0]))
    print("  pycbc_inspiral:", triggered(folder, ours), flush=True)
    for crawl, tolerance in runs:
        name = f"brute-{crawl}-{tolerance}"
        their_seconds = build_peers(folder, name, ranges, crawl, tolerance)
        theirs = size(folder / f"{name}.hdf")
        print(
            f"pycbc_brute_bank, {crawl}, tolerance {tolerance}: {theirs} templates "
            f"({theirs / templates:.2f} times ours) in {their_seconds:.0f} CPU seconds "
            f"({their_seconds / seconds:.1f} times ours)"
        )
        matches = banksim(folder, name, PEER, ranges, count, isotropic=False)[0]
        print("  face on:", coverage(matches), flush=True)


if __name__ == "__main__":
    main()
