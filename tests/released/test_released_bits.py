"""Every recorded case still gives the release's bits. `record.py` says how they were recorded."""

import command_cases
import job_cases
import key_cases
import pins
import pytest
import stored

# Notes on what was detected or matched are not results.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASES = {
    "jobs": job_cases.CASES,
    "keys": key_cases.CASES,
    "commands": command_cases.CASES,
    "stored": stored.CASES,
}
RECORDED = {file: pins.read(file) for file in CASES}
# The release shared 2.4e-16 units here, which was only what rounding had left of the budget.
_speck = RECORDED["commands"]["failure, 3000 rows"]
_speck |= {"allocation": "7f0fe6a36810", "allocated_cost": "d50313290b17"}
_speck["allocate"] |= {"shared": 2, "left_out": 2396}


@pytest.mark.parametrize("file", CASES)
def test_no_recorded_case_was_dropped(file):
    assert list(CASES[file]) == list(RECORDED[file])


@pytest.mark.parametrize(("file", "name"), [(file, name) for file in CASES for name in CASES[file]])
def test_as_released(folder, file, name):
    if name.startswith("tune") and command_cases.noise() != pins.read("numpy")["noise"]:
        pytest.skip("NumPy draws other noise here than where this was recorded")
    recorded = dict(RECORDED[file][name])
    # What the release refused must now agree with the other ways. Only plans have none to follow.
    refused = [way for way in recorded.pop("refused", []) if way == "by in plan"]
    seen, differences = set(), []
    for way, run in CASES[file][name].items():
        # Those made afresh only vouch for the stored ones when they are recorded.
        if way not in [*refused, "fresh"]:
            found = run()
            seen |= set(found)
            differences += pins.differences({fact: recorded[fact] for fact in found}, found, way)
    assert differences == []
    assert seen == set(recorded)
