"""How do screening and the elastic net compare with Hard? Usage: run.py [key=value ...]."""

import sys
from pathlib import Path

from thresreg import load_results, run_study

if __name__ == "__main__":
    result = run_study(
        ["study=screening", *sys.argv[1:]], config_dir=Path(__file__).parent / "conf"
    )
    print(load_results(result).pivot_table("pe", "snr", "method").round(3))
    print(result.verdict, f"The report is {result.folder / 'report.html'}", sep="\n")
