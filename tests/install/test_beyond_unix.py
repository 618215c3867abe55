"""What Python lacks on Windows is taken away here, as no Windows is at hand."""

import socket

import numpy as np
import pytest
from newcomer import ROBUSTBEAM
from robustbeam import RobustbeamError
from robustbeam.network import Publisher, Subscriber


@pytest.mark.parametrize("end", [Publisher, Subscriber])
def test_an_ipc_endpoint_without_unix_sockets_is_shown_the_tcp_form(end, tmp_path, monkeypatch):
    monkeypatch.delattr(socket, "AF_UNIX")
    with pytest.raises(RobustbeamError, match="tcp://HOST:PORT"):
        end(f"ipc://{tmp_path}/weights")


def test_a_command_finishes_without_unix_signals_or_user_ids_and_in_a_windows_code_page(user):
    taking_away = "import os, signal\ndel os.getuid, signal.SIGHUP, signal.SIGPIPE, signal.SIGKILL"
    (user.folder / "sitecustomize.py").write_text(taking_away)
    np.save(user.folder / "x.npy", np.ones((2, 500), np.complex64))
    variables = {"PYTHONPATH": user.folder, "PYTHONIOENCODING": "cp1252:surrogateescape"}
    assert r"\u03bb.npy" in user.run(*ROBUSTBEAM, "record", "x.npy", "-o", "λ.npy", **variables)
