"""A budget's exception must wait for a thread that still has its parent's identity."""

import _thread

from translator.tiers import threads


def test_a_thread_is_starting_until_it_runs_or_is_given_up(monkeypatch):
    waiting, ran = [], []
    monkeypatch.setattr(threads, "_starting", {})
    monkeypatch.setattr(threads, "_LONGEST_START", 1000)
    monkeypatch.setattr(_thread, "start_new_thread", lambda run, arguments: waiting.append(run))
    threads.start_thread(ran.append, 1)
    assert threads.is_any_starting()
    waiting[0]()
    assert ran == [1] and not threads.is_any_starting()

    monkeypatch.setattr(threads, "_LONGEST_START", -1)
    threads.start_thread(ran.append, 2)
    assert not threads.is_any_starting()
