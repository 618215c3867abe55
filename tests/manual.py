"""Reads the examples on a page of the manual. As a script, runs them in the current folder.

Every `sh` and `python` fence is an example. A comment on the line before a fence changes that:

    <!-- test: skip, REASON -->   is only parsed
    <!-- test: save NAME -->      is written to a file, whatever its language
    <!-- test: background -->     runs until the page ends
    <!-- test: setup
    SHELL LINES -->               stands alone, and makes inputs out of the reader's sight

A page's Python examples share one namespace.
"""

import contextlib
import os
import re
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

FENCE = re.compile(
    r"<!-- test: setup\s(?P<setup>.*?)-->"
    r"|(?:<!-- test: (?P<action>\w+),? ?(?P<argument>[^\n]*?) ?-->\s*?)?"
    r"^(?P<indent> *)```(?P<language>\w*)\n(?P<code>.*?)^ *```$",
    re.DOTALL | re.MULTILINE,
)
_SHELLS = {"sh", "bash", "shell", "console"}
_SHELL = ["bash", "-e", "-o", "pipefail", "-c"]


@dataclass(frozen=True)
class Example:
    line: int
    language: str
    code: str
    action: str = "run"
    argument: str = ""


def examples(text):
    found = []
    for match in FENCE.finditer(text):
        line = text.count("\n", 0, match.start("setup" if match["setup"] else "code"))
        if match["setup"]:
            found.append(Example(line, "sh", match["setup"]))
            continue
        language = "sh" if match["language"] in _SHELLS else match["language"]
        code = re.sub(f"(?m)^{match['indent']}", "", match["code"])
        if match["action"]:
            assert match["action"] in {"skip", "save", "background"}, f"line {line}"
            found.append(Example(line, language, code, match["action"], match["argument"]))
        elif language in {"sh", "python"}:
            found.append(Example(line, language, code))
    return found


@contextlib.contextmanager
def _in_background(example):
    command = _SHELL if example.language == "sh" else [sys.executable, "-c"]
    process = subprocess.Popen([*command, example.code], start_new_session=True)
    try:
        yield
        assert process.poll() in (None, 0), f"the example at line {example.line} failed"
    finally:
        for interruption in (signal.SIGINT, signal.SIGKILL):
            with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, interruption)
                process.wait(10)


def run(page):
    namespace = {"__name__": "__main__"}
    sys.path[0] = ""  # As at the reader's prompt.
    with contextlib.ExitStack() as background:
        for example in examples(page.read_text(encoding="utf-8")):
            print(f"--- {page.name}:{example.line}", flush=True)
            if example.action == "save":
                Path(example.argument).write_text(example.code, encoding="utf-8")
            elif example.action == "background":
                background.enter_context(_in_background(example))
            elif example.action == "run" and example.language == "sh":
                subprocess.run([*_SHELL, example.code], check=True)
            elif example.action == "run":
                exec(compile("\n" * example.line + example.code, page, "exec"), namespace)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A parent may have ignored it.
    run(Path(sys.argv[1]))
