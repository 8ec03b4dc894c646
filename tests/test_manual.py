"""The manual's links, commands and examples, taken from its pages as they stand."""

import ast
import asyncio
import inspect
import re
import shlex
import shutil
import tomllib
from functools import cache
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from markdown_it import MarkdownIt
from typer.main import get_command

import rigbook
from daq.plugins import DRIVERS
from daq.shipped import config_folder
from rigbook.cli.main import build_app, main
from rigs.definition import RIGS

ROOT = Path(__file__).resolve().parents[1]
PAGES = {page.stem: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
OUTPUT_FLAGS = {"--out", "--report", "--xlsx", "--force-csv"}
# These serve until stopped or take long. Each has tests of its own.
LONG_COMMANDS = {"console", "demo", "simulate"}
LONG_PROCEDURES = {"inspect", "loss-factor", "scribe", "shift", "wear-test"}
# The others are cut short.
BRIEF = {
    "idle": ["dwell=1 s", "speeds=60 rpm, 150 rpm, 240 rpm, 330 rpm"],
    "passes": ["speeds=300 rpm"],
    "measure": ["traces=2"],
    "record": ["seconds=1"],
    "tap": ["repeats=1"],
}


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def spans(page):
    return [child for token in tokens(page) for child in token.children or ()]


def blocks(page, *languages):
    code = (token for token in tokens(page) if token.type in ("fence", "code_block"))
    return [token.content for token in code if token.info in languages]


def links(page):
    found = (span.attrs.get("href") or span.attrs.get("src") for span in spans(page))
    return [unquote(link) for link in found if link and "://" not in link]


def anchors(page):
    parsed = tokens(page)
    titles = (parsed[at + 1].content for at, t in enumerate(parsed) if t.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def commands(page):
    text = "\n".join(blocks(page, "", "sh")).replace("\\\n", " ")
    lines = re.findall(r"^\s*(?:\S*/)?(?:rigbook|run) (?!test\b)(.+)", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def tables(page):
    bare = [b for b in blocks(page, "") if re.match(r"\[\[?[\w.-]+\]", b)]
    return [*blocks(page, "toml"), *bare]


def having(find):
    return pytest.mark.parametrize("name", [name for name, page in PAGES.items() if find(page)])


@cache
def application():
    return get_command(build_app())


def find_command(words):
    """The command that the first words name, and the words that are left."""
    command = application()
    while hasattr(command, "commands") and words and re.fullmatch(r"[a-z][a-z-]*", words[0]):
        assert words[0] in command.commands, f"there is no command {words[0]}"
        command, words = command.commands[words[0]], words[1:]
    return command, words


def parse(words):
    command, rest = find_command(words)
    return command.make_context(command.name, list(rest))


def needs_a_users_file(context):
    declared = inspect.signature(context.command.callback).parameters
    for parameter in context.command.params:
        if "Path" in str(declared[parameter.name].annotation) and not OUTPUT_FLAGS & {
            *parameter.opts
        }:
            given = context.params[parameter.name] or ()
            paths = given if isinstance(given, list | tuple) else [given]
            if not all(Path(path).exists() for path in paths):
                return True
    return False


def quickly(procedure):
    settings = [f"--set={setting}" for setting in BRIEF.get(procedure, ())]
    return ["--simulate", "--yes", "--speed", "1000", *settings]


def rehearsal(words):
    """The command as it is run here, or None. Nothing may reach a real device."""
    context = parse(words)
    if words[0] in LONG_COMMANDS or context.params.get("procedure") in LONG_PROCEDURES:
        return None
    if "--help" in words or (words[0] != "init" and needs_a_users_file(context)):
        return None
    if words[0] == "run":
        return [*words, *quickly(context.params["procedure"])]
    return [*words, "--simulate", "--seconds", "0.2"] if words[0] == "check" else words


@having(links)
def test_links_resolve(name):
    broken = []
    for link in links(PAGES[name]):
        file, _, anchor = link.partition("#")
        target = (PAGES[name].parent / file).resolve() if file else PAGES[name]
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_every_page_is_linked_from_another():
    linked = {Path(link.partition("#")[0]).stem for p in PAGES.values() for link in links(p)}
    assert PAGES.keys() - linked <= {"README"}


@pytest.mark.parametrize("name", ["sources", "hardware"])
def test_every_driver_and_map_is_listed(name):
    maps = [path.stem for path in config_folder().glob("registers/*.toml")]
    named = {span.content for span in spans(PAGES[name]) if span.type == "code_inline"}
    assert {*DRIVERS.names(), *(maps if name == "hardware" else ())} <= named


def test_every_model_is_listed():
    assert {*RIGS.names()} <= {span.content for span in spans(PAGES["simulators"])}


def test_commands_and_flags_named_in_the_text_exist():
    for name, page in PAGES.items():
        for span in spans(page):
            if span.type == "code_inline" and span.content.startswith("rigbook "):
                command, rest = find_command(shlex.split(span.content)[1:])
                known = {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}
                flags = {word for word in rest if word.startswith("--")}
                assert flags <= known | {"--help"}, f"{name}: {span.content}"


@having(tables)
def test_toml_examples_parse(name):
    assert all(tomllib.loads(text) for text in tables(PAGES[name]))


@having(commands)
def test_command_lines_parse_and_the_short_ones_run(name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(config_folder(), "config")
    for words in commands(PAGES[name]):
        if (rehearsed := rehearsal(words)) is not None:
            ended = cli(*rehearsed)
            expected = 3 if "simulation.fault=drop-link" in words else 0
            assert ended.code == expected, f"{shlex.join(words)}\n{ended.out}{ended.err}"
        elif words[0] in ("run", "check") and name != "architecture":
            assert Path(words[1]).exists(), f"nothing on the page makes {words[1]}"


def named_files(page):
    found = (re.match(r"# (\S+\.\w+)\n", text) for text in blocks(page, "python", "toml"))
    return {match[1]: match.string for match in found if match}


@pytest.mark.parametrize(("reading", "code"), [(84500, 0), (79000, 1)])
def test_the_plug_in_works_through_its_entry_points(reading, code, cli, tmp_path, monkeypatch):
    files = named_files(PAGES["architecture"])
    for file, text in (files | {"probe.txt": str(reading)}).items():
        (tmp_path / file).write_text(text, "utf-8")
    # What pip would leave behind.
    project = tomllib.loads(files["pyproject.toml"])["project"]
    installed = tmp_path / "rigbook_oven-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n")
    with (installed / "entry_points.txt").open("w") as listing:
        for group, entries in project["entry-points"].items():
            print(f"[{group}]", *map(" = ".join, entries.items()), sep="\n", file=listing)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)

    (words,) = commands(PAGES["architecture"])
    ended = cli(*words, "--yes", "--json")
    assert ended.code == code, ended.err
    assert ended.json["coldest_degc"] == pytest.approx(reading / 1000)
    assert rigbook.analyze(ended.json["session"])["coldest_degc"] == ended.json["coldest_degc"]


@pytest.fixture(scope="module")
def rolled(tmp_path_factory):
    """A session of the rolling stand."""
    folder = tmp_path_factory.mktemp("rolled")
    rig = shutil.copy(config_folder() / "rigs/rolling.toml", folder)
    for procedure in ("idle", "passes"):
        with pytest.raises(SystemExit):
            main(
                ["run", str(rig), procedure, "--out", str(folder / procedure), *quickly(procedure)]
            )
    (session,) = folder.glob("passes/*.h5")
    return session


def run_examples(name, **given):
    """The variables that a page's Python examples leave."""
    for text in blocks(PAGES[name], "python"):
        flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        if inspect.iscoroutine(work := eval(compile(text, f"{name}.md", "exec", flags), given)):
            asyncio.run(work)
    return given


def test_every_python_example_has_a_test_here():
    with_examples = {name for name, page in PAGES.items() if blocks(page, "python")}
    tested = {"architecture", "bearing-diagnosis", "mqtt", "python-api", "session-format", "swing"}
    assert with_examples == tested


def test_the_python_api_example(rolled):
    left = run_examples("python-api", path=rolled)
    assert len(left["times"]) == len(left["values"]) > 100
    assert len(left["result"]["passes"]) == 1


def test_the_session_format_examples(rolled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(rolled, "run.h5")
    with rigbook.open(rolled) as session:
        left = run_examples("session-format", session=session)
        assert left["amperes"] == pytest.approx(session["current"].read())
        assert np.nanmax(left["extremes"]) == pytest.approx(left["amperes"].max())


def test_the_bearing_diagnosis_example():
    times_s = np.arange(3 * 25_600) / 25_600
    since_s = times_s % (1 / (30 * 9 / 2 * (1 - 7.94 / 39.04)))
    ringing = np.exp(-900 * since_s) * np.sin(2 * np.pi * 4000 * since_s)
    samples = ringing + np.random.default_rng(1).normal(0, 0.1, len(times_s))
    assert "outer" in run_examples("bearing-diagnosis", samples=samples)["diagnosis"].defect


def test_the_swing_example():
    def swing(kept):
        """Released from rest. Its first pass through the bottom keeps this share of the angle."""
        since_s = np.maximum(times_s - 1, 0)
        amplitude = 0.3 * np.exp(-0.03 * since_s) * np.where(since_s > 0.25, kept, 1)
        return amplitude * np.cos(2 * np.pi * since_s)

    times_s = np.arange(12_000) / 1000
    left = run_examples(
        "swing", times_s=times_s, angle_rad=swing(1), cut_times_s=times_s, cut_angle_rad=swing(0.8)
    )
    assert left["scribe"].energy == pytest.approx(np.cos(0.24) - np.cos(0.3), rel=0.05)


def test_the_mqtt_example(broker, monkeypatch):
    class Heard(Exception):
        pass

    def hear(station, kind, payload):
        raise Heard(kind, payload["connected"])

    monkeypatch.setattr("daq.mqtt.settings.BrokerSettings.port", broker.port)
    with pytest.raises(Heard) as heard:
        run_examples("mqtt", print=hear)
    assert heard.value.args == ("broker", True)
