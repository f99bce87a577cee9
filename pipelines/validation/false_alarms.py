"""How often a sound synthetic scan with the faults of real ones is refused, trimmed or warned of.

    python -m pipelines.validation.false_alarms [FIRST_SEED [COUNT]]

Every eleventh scan is projected and reconstructed by the simulated scanner.
"""

import sys

from pipelines.cases.faulty_scans import false_alarms, faulty_scan
from surfscan import InputError
from surfscan.scan import measure_surface


def main(first: int = 1000, count: int = 200) -> None:
    alarmed = 0
    for seed in range(first, first + count):
        case = faulty_scan(seed, scanner=seed % 11 == 0)
        try:
            alarms = false_alarms(case, measure_surface(case.scan))
        except InputError as error:
            alarms = [f"refused: {error}"]
        if alarms:
            alarmed += 1
            print(f"Seed {seed}, a {case.specimen.shape}, crop {case.crop}: {alarms}", flush=True)
    print(f"{alarmed} of {count} scans had a false alarm.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
