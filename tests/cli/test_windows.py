import os
import sys
from types import SimpleNamespace

import pytest
import typer.core

from rsl_engine import cli
from rsl_engine.cli.terminal import command_line


def test_an_argument_is_not_expanded_as_a_wildcard(write, tmp_path, monkeypatch, capsys):
    write("other.yaml", "")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    monkeypatch.setattr(cli, "gc", SimpleNamespace(set_threshold=lambda _: None, freeze=lambda: None))
    monkeypatch.setattr(sys, "argv", ["rsl", "check", "o*.yaml"])
    with pytest.raises(SystemExit):
        cli.main()
    assert "o*.yaml" in capsys.readouterr().err


def test_a_command_to_copy_is_quoted_for_cmd(monkeypatch):
    arguments = "рамы", r"D:\мои рамы\parts.csv", "a&b"
    assert command_line(*arguments) == r"'рамы' 'D:\мои рамы\parts.csv' 'a&b'"
    monkeypatch.setattr("sys.platform", "win32")
    assert command_line(*arguments) == r'рамы "D:\мои рамы\parts.csv" "a&b"'
