"""Running the command line inside the test's own process."""

import json

from calib.cli import main


def printed_json(capsys, *words):
    capsys.readouterr()
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=_refuse)


def complaint(capsys, status, *words):
    capsys.readouterr()
    assert main(list(map(str, words))) == status
    message = capsys.readouterr().err
    assert "calib/cli" not in message  # a model's traceback may be shown, but never ours
    return message


def _refuse(token):
    raise AssertionError(f"{token} is not JSON")
