"""No output replaces an input or another output."""

import argparse
import os
import shutil
from pathlib import Path

import pytest

from pydualavg.cli.targets import require_safe_outputs


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("line", "original", "alias"),
    [
        ("solve bakery.mps --output a.json", "bakery.mps", "a.json"),
        ("solve bakery.mps --output a.json", "bakery.mps", "a.latest.json"),
        ("solve bakery.mps --plot a.svg", "bakery.mps", "a.svg"),
        ("solve a.lp --plot old.png", "old.png", "a.lp"),
        ("solve bakery.mps --start old.csv --plot a.svg", "old.csv", "a.svg"),
        ("solve bakery.mps --output old.csv --plot a.svg", "old.csv", "a.svg"),
        ("game game.csv --output a.csv", "game.csv", "a.csv"),
        ("game game.csv --plot a.png", "game.csv", "a.png"),
        ("compare bakery.lp game.csv --csv a.csv", "game.csv", "a.csv"),
        ("compare bakery.lp --profile a.png", "bakery.lp", "a.png"),
        ("compare bakery.lp --plot old.png --profile a.png", "old.png", "a.png"),
        ("split bakery.lp .", "bakery.lp", "shards.lock"),
    ],
)
def test_a_link_is_refused(command, link, line, original, alias):
    Path("game.csv").write_text("3,-1\n-2,4\n")
    Path("old.csv").write_text("name,value\nbread,1\n")
    Path("old.png").write_text("a picture")
    link(original, alias)
    before = contents()
    run = command(line)
    assert (run.status, run.out, "would replace" in run.err) == (2, "", True)
    assert contents() == before


def test_two_outputs_that_do_not_exist_yet(command):
    os.symlink(".", "here")
    run = command("compare bakery.lp --plot a.png --profile here/a.png")
    assert (run.status, run.err) == (2, "pydualavg: error: here/a.png: --profile would replace --plot\n")


def test_split_does_not_remove_a_model_that_is_named_as_a_part(command):
    model = shutil.copy("bakery.mps", "shards-0123456789abcdef.npz")
    assert (command(f"split {model} .").status, Path(model).exists()) == (2, True)


def test_the_files_in_folders_of_shards_and_checkpoints(command):
    command("split bakery.lp shards")
    os.link(next(Path("shards").glob("*.npz")), "part.png")
    for outputs in [
        {"output": "shards/shards.json"},
        {"plot": "part.png"},
        {"checkpoint": "shards", "output": "shards/checkpoint.json"},
        {"checkpoint": "run.json", "output": "run.json"},
    ]:
        with pytest.raises(ValueError, match="would replace"):
            require_safe_outputs(argparse.Namespace(model="shards", **outputs))
    require_safe_outputs(argparse.Namespace(model="shards", checkpoint="shards", output="shards/plan.json"))


def test_a_device_may_take_several_outputs(command):
    os.symlink(os.devnull, "a.json")
    os.symlink(os.devnull, "a.svg")
    assert command("solve bakery.lp --output a.json --plot a.svg").status == 0
