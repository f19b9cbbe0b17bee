import itertools
import signal
import sys
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from tailwatch.client.posting import Connection, ServiceError
from tailwatch.client.sent_files import SentFiles, StateFileError
from tailwatch.client.uploader import Uploader
from tailwatch.client.watch import PATIENCE, FileFailed, FileSent, Watcher
from tailwatch.formats.options import ReadOptions
from tests.formats.files import i3070_board, i3070_resistor
from tests.servers import Process, clean_environment, eventually


def board(value, second=0, number=1):
    start = f"2603042252{second:02}"
    return i3070_board(i3070_resistor("r1", value), f"SN{value}", number, start)


class Recording(Connection):
    """Notes what the real service accepts, and can lose the answer to one report."""

    def __init__(self, url):
        super().__init__(url)
        self.accepted, self.lose_answer = [], False

    def send(self, source, report):
        answer = super().send(source, report)
        self.accepted += report.values.tolist()[: answer["accepted"]]
        if self.lose_answer:
            self.lose_answer = False
            raise ServiceError("the answer is lost")
        return answer


class Bench(ExitStack):
    """A watcher whose clock the test moves, a settling time at each step."""

    def __init__(self, tmp_path, service, source):
        super().__init__()
        self.folder, self.state = tmp_path / "logs", tmp_path / "state"
        self.folder.mkdir()
        self.client, self.source = self.enter_context(Recording(service.url)), source.name
        self.clock, self.sent_files = itertools.count(), None
        self.told = []
        self.restart()

    def restart(self):
        if self.sent_files:
            self.sent_files.close()
        self.sent_files = self.enter_context(closing(SentFiles(self.state)))
        uploader = Uploader(self.client, self.source, ReadOptions(), self.sent_files)
        self.watcher = Watcher(self.folder, "*", 1, uploader, self.told.append)

    def append(self, name, text):
        with (self.folder / name).open("a") as file:
            file.write(text)

    def step(self, steps=2):
        for now in itertools.islice(self.clock, steps):
            self.watcher.look(now)
            self.watcher.send_ready(now)
        return self.client.accepted


@pytest.fixture
def bench(tmp_path, service, source):
    with Bench(tmp_path, service, source) as bench:
        yield bench


def test_files_go_in_the_order_they_were_tested_though_one_is_slow_to_arrive(bench):
    bench.append("a", board(3, second=30))
    bench.append("b", board(1, second=10)[:50])
    bench.append("c", board(2, second=20))
    assert bench.step(1) == []
    bench.append("b", board(1, second=10)[50:])
    assert bench.step() == [1, 2, 3]


def test_a_half_written_file_is_waited_for(bench):
    panel = board(1) + board(2, number=2)
    bench.append("a", panel[:-30])
    bench.append("b", "test,value\nR,3.1")
    assert bench.step(5) == []
    bench.append("a", panel[-30:])
    bench.append("b", "25\n")
    assert bench.step() == [1, 2, 3.125]


def test_an_abandoned_file_gives_its_whole_boards_and_later_the_rest(bench):
    panel = board(1) + board(2, number=2)
    bench.append("a", panel[:-30])
    assert bench.step(PATIENCE + 1) == [1]
    bench.append("a", panel[-30:])
    assert bench.step() == [1, 2]
    bench.append("copy", panel)
    assert bench.step() == [1, 2]


def test_a_file_that_never_stops_growing_is_still_sent(bench):
    bench.append("a", "serial,test,value\n")
    for value in range(PATIENCE + 3):
        bench.append("a", f"S{value},R,{value}\n")
        bench.step(1)
    assert bench.client.accepted == list(range(PATIENCE + 1))
    assert bench.step() == list(range(PATIENCE + 3))


def test_a_board_that_grows_is_not_doubled_by_a_lost_answer_a_restart_or_a_new_name(bench):
    bench.append("a", "serial,test,value\nS1,R,1\n")
    bench.client.lose_answer = True
    with pytest.raises(ServiceError):
        bench.step()
    bench.append("a", "S1,C,2\n")
    (bench.folder / "a").rename(bench.folder / "a.1")
    bench.restart()
    assert bench.step() == [1, 2]


def test_a_file_that_is_written_over_is_new(bench):
    for value in 1, 2:
        (bench.folder / "a").write_text(board(value) + "\n" * value)
        bench.step()
    assert bench.client.accepted == [1, 2]


def test_a_stray_file_is_named_once_and_holds_nothing_up(bench):
    bench.append("notes.txt", "call maintenance\n")
    bench.append("a.tmp", board(9))
    bench.append("b", board(1))
    assert bench.step(5) == [1]
    [failed] = [news for news in bench.told if isinstance(news, FileFailed)]
    assert failed.path.name == "notes.txt"
    assert "no measurements found" in str(failed.error)


def test_a_sent_file_is_reported_and_nothing_is_printed(bench, capsys):
    bench.append("a", board(1))
    bench.step()
    [sent] = bench.told
    assert isinstance(sent, FileSent)
    assert (sent.path.name, sent.summary.taken, sent.delivery.accepted) == ("a", 1, 1)
    assert capsys.readouterr() == ("", "")


def test_a_name_is_stored_with_its_unprintable_characters_escaped(bench):
    bench.append("é\u200b", board(1))
    bench.step()
    assert [prefix.name for prefix in bench.sent_files.prefixes()] == ["é\\u200b"]


def test_a_second_watcher_is_refused(bench):
    with pytest.raises(StateFileError, match="another watcher"):
        SentFiles(bench.state)


@pytest.mark.slow
def test_no_board_is_lost_or_doubled_when_the_watcher_and_the_service_are_killed(servers, tmp_path):
    service, folder = servers.service(), tmp_path / "logs"
    folder.mkdir()
    command = [sys.executable, "-m", "tailwatch", "send", "--watch", folder, "--source", "ict"]
    command += ["--url", service.url, "--settle-s", "0.1", "--state", tmp_path / "state"]
    watcher = Process(command, tmp_path / "log", clean_environment())

    def count():
        response = service.client.get("/v1/sources/ict/streams")
        return sum(stream["count"] for stream in response.json().get("items", []))

    def write(values):
        for value in values:
            (folder / f"{value}.ict").write_text(board(value, second=value % 60))

    write(range(150))
    watcher.start(wait=False)
    servers.callback(watcher.kill)
    eventually(count)
    watcher.kill()
    watcher.start(wait=False)
    write(range(150, 300))
    eventually(lambda: count() > 160)
    service.kill()
    write(range(300, 320))
    eventually(lambda: "trying again" in watcher.log)
    service.start()
    eventually(lambda: watcher.log.count("319.ict"), timeout_s=60)
    assert eventually(lambda: count() >= 320 and count()) == 320
    assert watcher.stop(signal.SIGINT) == 0


def test_a_file_that_the_release_counted_otherwise_goes_on_from_where_it_ended(bench):
    bench.append("a", "SN,V\nPriority,0\nA1,1\n")
    assert bench.step() == [1]
    (note,) = bench.sent_files.prefixes()
    # Version 0.1 took the priority for a value, and marked no edition in its digests.
    bench.sent_files.put(replace(note, sent=2, digest=note.digest.partition(":")[2]))
    bench.append("a", "A2,2\nA3,3\n")
    assert bench.step() == [1, 2, 3]


def test_saved_choices_hold_for_a_watched_folder_and_mend_a_refused_file(bench, source):
    bench.append("odd.csv", "Was,Wieviel\nR1,1.5\nR2,2.5\n")
    bench.step(3)
    assert [type(news) for news in bench.told] == [FileFailed]
    source.call("PUT", "/reading", json={"column": ["test=Was", "value=Wieviel"]})
    bench.step(15)
    bench.append("odd.csv", "R1,3.5\n")
    source.call("PUT", "/reading", json={"column": ["test=Was", "value=Wieviel"], "product": "P"})
    bench.step(3)
    assert bench.client.accepted == [1.5, 2.5, 3.5]
