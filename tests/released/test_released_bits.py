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
# The release left rows that were in no group in both runs out of `kept`, as if they had changed.
_KEPT = {17: 20, 19: 22, 40: 50, 44: 54, 2195: 2527, 2461: 2827}


def _correct_kept(facts):
    if isinstance(facts, dict) and "kept" in facts:
        facts["kept"] = _KEPT.get(facts["kept"], facts["kept"])
    if isinstance(facts, dict | list):
        for part in facts.values() if isinstance(facts, dict) else facts:
            _correct_kept(part)


for _cases in RECORDED.values():
    for _name, _facts in _cases.items():
        if _name.startswith(("matched", "after a result", "second day", "output ", "pickled all")):
            _correct_kept(_facts)
# Its largest moves were all of rows that came or went. Now only rows in both runs are listed.
RECORDED["commands"]["second day, 60 rows"]["compare"]["largest"] = []
RECORDED["commands"]["second day, 3000 rows"]["compare"]["largest"] = [
    {"id": 16150, "old": 0.8533427495291924, "new": 4.0, "gained": 10.698634651600745},
    {"id": 547, "old": 0.0, "new": 0.7980139923267906, "gained": 3.1920559693071624},
    {"id": 19188, "old": 1.0, "new": 0.7980139923267906, "gained": -0.8887384337621214},
    {
        "id": 9493,
        "old": 0.8533427495291924,
        "new": 0.7980139923267906,
        "gained": -0.30984104033344995,
    },
]
# The release called rows that bring money in "funded" where they got nothing, and so advised values
# that would have taken their units away.
_earners = RECORDED["commands"]["explain bands"]
for _id, _rest in {
    "1121": "1.26667 for each unit of that, in the group of ratio 1.19378. That money is needed "
    "for rows that come before it, or beside it.",
    "2955": "5.6 for each unit of that, in the group of ratio 5.87802. That money would not buy "
    "enough to make up for the loss. With the other rows as they are, a value of about -0.127 "
    "would have funded it in full.",
    "20707": "1.5 for each unit of that, in the group of ratio 1.4251. Funding stops there, so "
    "only a part of that money is needed. With the other rows as they are, a value of about "
    "-0.3911 would have funded it in full.",
}.items():
    _start = _earners[_id].partition(", which is money")[0]
    _earners[_id] = f"{_start}, so it brings money in, at a loss of {_rest}"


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
