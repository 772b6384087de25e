from hydrofix.service import queues


def test_the_backlog_keeps_a_burst_and_skips_what_has_grown_old(monkeypatch):
    skipped = []
    backlog = queues.Backlog(skipped.append)
    for item in range(1000):
        backlog.put(item, 20_000)
    assert (backlog.take(0), skipped) == (0, [])
    monkeypatch.setattr(queues, "_BACKLOG_AGE_S", 0)
    assert (backlog.take(0), backlog.take(0), skipped) == (999, None, [998])


def test_the_inbox_is_bounded_however_small_the_messages():
    inbox, count = queues.Inbox(), 0
    while inbox.has_room(0):
        inbox.put([b"", b""])
        count += 1
    assert len(inbox.take_all(0)) == count < 10_000
    assert inbox.has_room(0)
