import pytest

from calib import InputError
from calib.inputs.parameter_sets import read_parameter_sets


def read(tmp_path, row):
    (tmp_path / "sets.csv").write_text(f"rate,size,other\n{row}\n")
    return read_parameter_sets(tmp_path / "sets.csv", {"rate": 0.5, "size": 10}, [])[0].params


def test_a_count_with_a_thousands_mark_stays_whole(tmp_path):
    assert repr(read(tmp_path, '2.0,"4,000",x')) == repr({"rate": 2.0, "size": 4000, "other": "x"})


@pytest.mark.parametrize("row", ["n/a,1,x", "NaN,1,x", "about 2,1,x", "1,1,#REF!"])
def test_what_is_no_number_never_reaches_the_model(tmp_path, row):
    with pytest.raises(InputError, match=r"row 2: .* not a number"):
        read(tmp_path, row)


def test_remarks_do_not_reach_the_model_unless_they_are_its_own(tmp_path):
    (tmp_path / "sets.csv").write_text("rate,Remarks,note\n2,best fit,a\n3,,b\n")
    notices = []
    sets = read_parameter_sets(tmp_path / "sets.csv", {"rate": 0.5, "note": ""}, notices)
    assert [each.params for each in sets] == [{"rate": 2, "note": "a"}, {"rate": 3, "note": "b"}]
    assert notices[0].endswith('the column "Remarks" is not used.')
