"""Options that cannot be combined are refused, and nothing is written."""

import pytest

import evenfill as ef
import instances
import interfaces

ROWS = instances.frame(instances.uniform, 20).with_columns(last=1.0)


@pytest.mark.parametrize("name", interfaces.NAMES)
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"previous": "last", "rule": ef.Smooth(0.1)}, "previous"),
        ({"previous": "last", "rule": ef.Quantiles(groups=3)}, "previous"),
        ({"rule": ef.Smooth(0.1), "share": "proportional"}, "share"),
        ({"rule": ef.Smooth(0.1), "tolerance": 0.2}, "tolerance"),
        ({"whole_units": True}, "key"),
        ({"whole_units": True, "key": "id", "seed": -1}, "seed"),
        ({"whole_units": True, "key": "id", "seed": 2**64}, "seed"),
    ],
)
def test_in_python(name, options, words, folder):
    with pytest.raises(ef.InputError, match=words):
        interfaces.allocation(name, ROWS, budget=5, **options)


@pytest.mark.parametrize("call", [ef.audit, ef.curve])
def test_audit_and_curve_are_for_divisible_units(call):
    with pytest.raises(ef.InputError, match="whole units"):
        call([1, 2], 1, whole_units=True, **({"budget": 1} if call is ef.audit else {}))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--previous old.csv", "--key"),
        ("--whole-units", "--key"),
        ("--whole-units --key id --audit", "audit"),
        ("--smooth 5% --previous old.csv --key id", "previous"),
        ("--groups 3 --previous old.csv --key id", "previous"),
        ("--smooth 5% --groups 3", "--smooth"),
        ("--smooth 5% --tolerance 2%", "--tolerance"),
        ("--smooth 5% --share proportional", "share"),
        ("--previous in.csv --key id", "group_ratio"),
        ("--previous absent.csv --key id", "absent.csv"),
    ],
)
def test_on_the_command_line(flags, words, cli, folder):
    ROWS.write_csv("in.csv")
    ef.allocate_dataset("in.csv", "old.csv", budget=5)
    run = cli(*f"allocate in.csv -o out.csv --budget 5 {flags}".split())
    assert run.status == 2
    assert words in run.stderr
    assert not (folder / "out.csv").exists()
