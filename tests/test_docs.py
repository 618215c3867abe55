"""The README and the manual: their examples run, and their links lead somewhere."""

import itertools
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import manual
import matplotlib
import pytest
from kraken_server import KrakenServer, noise_frames
from robustbeam import Array
from robustbeam.cli._main import _build_parser
from robustbeam.simulation import Scene, Source

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RADIO = "krakensdr.local"
# The pages that lead from nothing to a clean signal.
ROUTES = {"kraken", "no-calibration", "first-recording", "wide-signals", "gnss", "cleaning"}
# Setting up, `test` and `grc` have tests of their own.
RUN_SCRIPT = '#!/bin/sh\ncase $1 in test | grc) ;; *) exec robustbeam "$@" ;; esac\n'


def read(page):
    return page.read_text(encoding="utf-8")


def pages_with_examples():
    for page in PAGES:
        code = "".join(each.code for each in manual.examples(read(page)) if each.action != "skip")
        needs_gnuradio = re.search(r"gnuradio|grcc|install-grc|\bblocks\b", code)
        decoders = pytest.mark.needs(*re.findall(r"dump1090-mutability|rtl_433", code))
        if code:
            marks = [decoders, *[pytest.mark.gnuradio] * bool(needs_gnuradio)]
            yield pytest.param(page, id=page.stem, marks=marks)


def jammed_station():
    """Half a second of the band that kraken.md describes, as a KrakenSDR's frames."""
    station = Source(30, -45, "fm", offset_hz=200e3, bandwidth_hz=12.5e3)
    jammer = Source(150, -25, "noise", offset_hz=200e3, bandwidth_hz=16e3)
    other = Source(-70, -30, "qpsk", offset_hz=-400e3, bandwidth_hz=25e3)
    array = Array.kraken("25cm", "433.92M")
    scene = Scene(array, station, [jammer, other], 40, 0.5, 3, sample_rate=2.4e6)
    return [scene.generate(1 << 16)[0] for _ in range(19)]


def run_page(text, name, tmp_path):
    """Return the exit status and output of a page's examples, run in a new folder and home."""
    page, folder, home = tmp_path / name, tmp_path / "work", tmp_path / "home"
    folder.mkdir()
    home.mkdir()
    (folder / "run").write_text(RUN_SCRIPT)
    (folder / "run").chmod(0o755)
    environment = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
    environment |= {
        "HOME": str(home),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "MPLCONFIGDIR": matplotlib.get_cachedir(),
        "QT_QPA_PLATFORM": "offscreen",
    }
    frames = itertools.cycle(jammed_station() if name == "kraken.md" else noise_frames(4, 1 << 16))
    with KrakenServer(frames, real_time=True) as radio, open(tmp_path / "output", "w+") as output:
        page.write_text(text.replace(RADIO, f"127.0.0.1:{radio.port}"), encoding="utf-8")
        runner = subprocess.Popen(
            [sys.executable, manual.__file__, page],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            runner.wait(400)
        except BaseException:
            os.killpg(runner.pid, signal.SIGINT)
            raise
        output.seek(0)
        return runner.returncode, output.read()


@pytest.mark.parametrize("page", list(pages_with_examples()))
def test_the_examples_run(page, tmp_path):
    status, output = run_page(read(page), page.name, tmp_path)
    assert status == 0, output[-4000:]
    if page.stem == "cleaning":
        falls = re.findall(r"(?m)^Floor  +([\d.]+) dB lower", output)
        assert len(falls) == 3, output[-4000:]
        assert min(map(float, falls)) > 5
        assert len(re.findall(r"(?m)^\*8d\w{26};", output)) > 150
    elif page.stem in ROUTES:
        verdicts = set(re.findall(r"(?m)^(?:Signal|Jammers)  +(.*)", output))
        assert verdicts in ({"received"}, {"cancelled"}), output[-4000:]


@pytest.mark.parametrize(
    "fence", ["```sh\nfalse | cat\ntrue\n```", "- Item\n  ```python\n  1 / 0\n  ```"]
)
def test_a_broken_example_is_noticed(fence, tmp_path):
    status, output = run_page(f"```sh\necho fine\n```\n{fence}\n", "page.md", tmp_path)
    assert status != 0
    assert "fine" in output


def commands_of_ours(code):
    for line in code.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        words = list(itertools.takewhile(lambda word: word[:1] not in list("|&>;"), words))
        ours = words and (words[0] == "./run" or Path(words[0]).name == "robustbeam")
        if ours and words[1] not in {"test", "grc"} and "--help" not in words:
            yield words[1:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_that_cannot_run_here_say_why_and_parse(page):
    for example in manual.examples(read(page)):
        if example.action != "skip":
            continue
        assert example.argument, f"line {example.line} gives no reason"
        if example.language == "python":
            compile(example.code, page, "exec")
        elif example.language == "sh":
            subprocess.run(["bash", "-n", "-c", example.code], check=True)
            for arguments in commands_of_ours(example.code):
                _build_parser(arguments[0]).parse_args(arguments)


def prose(page):
    return manual.FENCE.sub("", read(page))


def anchors(page):
    headings = re.findall(r"(?m)^#+ +(.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    for target in re.findall(r"(?:\]\(|src=\")([^)\"\s]+)", text):
        if ":" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page.resolve(), anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_pictures_exist(page):
    for path, anchor in links(page):
        assert path.exists(), f"{page.name} links to {path}"
        assert not anchor or anchor in anchors(path), f"{path.name} has no #{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_tables_have_a_heading_and_rows_that_fit_it(page):
    for table in re.findall(r"(?m)(?:^ *\|.*\n)+", prose(page)):
        rows = table.splitlines()
        assert len(rows) > 2, table
        assert re.fullmatch(r"[ |:-]+", rows[1]), table
        assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1, table


def test_the_readme_opens_with_the_routes():
    first_screen = read(PAGES[0]).partition("\n## ")[0]
    assert set(re.findall(r"docs/([\w-]+)\.md", first_screen)) >= ROUTES | {"live"}


def test_the_readme_leads_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= {path for path, _ in links(PAGES[0])}
