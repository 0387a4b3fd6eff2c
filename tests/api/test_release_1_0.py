"""A program that was written against release 1.0.0 keeps working.

`release_1_0.json` was recorded by running `interface.py` with that release. Never edit it: later
releases may add to the interface, but may not take anything away.
"""

import inspect
import json
from pathlib import Path

import corrfit
from tests.api.interface import describe_interface

RELEASE = json.loads(Path(__file__).with_name("release_1_0.json").read_text("utf-8"))


def test_every_name_keyword_flag_and_json_key_still_exists():
    today = describe_interface()
    lost = {part: set(words) - today.get(part, set()) for part, words in RELEASE.items()}
    assert {part: words for part, words in lost.items() if words} == {}


def test_fit_still_takes_every_key_of_a_fit():
    """That release took them as `**keys`, and refused only `table`."""
    keywords = inspect.signature(corrfit.fit).parameters
    assert set(RELEASE["keys of FitSpec"]) - set(keywords) == {"table"}
