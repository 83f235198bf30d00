"""A Monte Carlo study on Dask, which needs the dask extra.

python study_on_dask.py                      # on this machine's cores
python study_on_dask.py tcp://SCHEDULER:8786  # on a cluster that has mimocal installed
"""

import sys

from distributed import Client

from mimocal import Array, study

if __name__ == "__main__":  # the workers import this file
    cases = [study.Case(Array.ula(10), [10, 20, 30], snr_db=snr_db) for snr_db in (0, 10, 20)]
    with Client(sys.argv[1]) if sys.argv[1:] else Client(dashboard_address=None) as client:
        results = study.run(cases, ["ml", "music"], runs=100, executor=client.get_executor())
    for r in results:
        print(f"{r.case.snr_db} dB, {r.method}: RMSE {r.rmse:.3f} degrees, bound {r.bound:.3f}")
