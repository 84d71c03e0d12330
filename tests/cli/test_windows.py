import os
import sys
from types import SimpleNamespace

import pytest
import typer.core

from rsl_engine import cli


def test_an_argument_is_not_expanded_as_a_wildcard(write, tmp_path, monkeypatch, capsys):
    write("other.yaml", "")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    monkeypatch.setattr(cli, "gc", SimpleNamespace(set_threshold=lambda _: None, freeze=lambda: None))
    monkeypatch.setattr(sys, "argv", ["rsl", "check", "o*.yaml"])
    with pytest.raises(SystemExit):
        cli.main()
    assert "o*.yaml" in capsys.readouterr().err
