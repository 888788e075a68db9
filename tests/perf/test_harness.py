import json
import sys
from xml.etree import ElementTree

from perf import engines
from perf.__main__ import main
from perf.benchmark import Row
from perf.catalogue import workloads
from perf.chart import chart
from perf.report import native_table
from perf.timing import Command, Result, check_outputs, race


def python(code):
    return Command([sys.executable, "-c", code])


def test_wrong_output_and_failure_do_not_count():
    commands = {"first": "print(1)", "same": "print(1)", "wrong": "print(2)", "dies": "exit(3)"}
    results = race({name: python(code) for name, code in commands.items()}, 1)
    check_outputs(results)
    assert [name for name, each in results.items() if each.problem] == ["wrong", "dies"]


def test_a_mean_says_what_it_leaves_out():
    def row(name, jit):
        return Row(name, "", {}, {"c": Result(1.0), "jit": jit})

    rows = [row("a", Result(1.0)), row("b", Result(4.0)), row("c", Result(problem="status 1"))]
    *_, failed, mean = native_table(rows).splitlines()
    assert "failed" in failed and "2.00 (of 2)" in mean
    labels = [each.text for each in ElementTree.fromstring(chart(rows))]
    assert "4.00" in labels and "no result" in labels


def test_the_three_fibs_count_once():
    def row(workload):
        results = {"c": Result(1.0), "jit": Result(1.0 if "fib" in workload.name else 9.0)}
        return Row(workload.name, "", {}, results, group=workload.group)

    rows = [row(each) for each in workloads(["fib", "trees"])]
    assert len(rows) == 4 and "3.00" in native_table(rows).splitlines()[-1]
    assert "3.00" in [each.text for each in ElementTree.fromstring(chart(rows))]


def test_a_missing_peer_is_reported(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(engines.PEERS, "luajit", str(tmp_path / "absent"))
    figures = tmp_path / "figures.json"
    words = ["uvm-fib", "--tiny", "--repeats=1", "--engines=luajit,interp", f"--json={figures}"]
    assert main(words) == 0
    assert "missing" in capsys.readouterr().out
    (row,) = json.loads(figures.read_text())["workloads"]
    problems = {name: each["problem"] for name, each in row["results"].items()}
    assert problems == {"interp": "", "luajit": "missing"}
