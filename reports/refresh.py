"""Write the reference output of every bundled study into this folder."""

from pathlib import Path

from corrfit.api.reporting import report_study
from corrfit.study.spec.bundled import bundled_studies
from corrfit.study.spec.loading import open_study

if __name__ == "__main__":
    for name, path in bundled_studies().items():
        folder = Path(__file__).parent / name
        report_study(open_study(path), folder, ["md"], force=True, light=True)
        print(folder)
