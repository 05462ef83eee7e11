import csv
import io
import os
import re

import pandas as pd
import pytest
from support import DATA
from support.processes import wait_for

from rcesc_ros.files import log_table, log_writer
from rcesc_ros.files.log_reader import read_log
from rcesc_ros.reports.summary import describe, summarise

SAMPLE = DATA / "log_v1.csv"


def saved_again(separator, decimal=".", digits=15, quoting=csv.QUOTE_MINIMAL):
    def cell(text):
        is_number = re.fullmatch(r"[-\d.e]+", text)
        return f"{float(text):.{digits}G}".replace(".", decimal) if is_number else text

    output = io.StringIO()
    rows = csv.reader(SAMPLE.read_text().splitlines())
    csv.writer(output, delimiter=separator, quoting=quoting).writerows(map(cell, r) for r in rows)
    return output.getvalue()


def with_a_note(name, note):
    table = pd.read_csv(SAMPLE)
    table.insert(1, name, note)
    return table.to_csv(index=False)


@pytest.fixture(params=["whole", "in small parts"], autouse=True)
def part_size(request, monkeypatch):
    if request.param != "whole":
        monkeypatch.setattr(log_table, "_PART", 6000)


def read_bytes(tmp_path, data):
    (tmp_path / "run.csv").write_bytes(data)
    return read_log(tmp_path / "run.csv")


def test_a_log_of_the_first_release_opens_whole_here_and_in_pandas():
    log, table = read_log(SAMPLE), pd.read_csv(SAMPLE)
    assert len(log.time) == len(table) == SAMPLE.read_text().count("\n") - 1
    assert (log.control == table[["control_0", "control_1"]].to_numpy()).all()
    assert [s["control.max"] for s in log.settings_from.values()] == [[1, 1], [0.6, 1]]
    assert table["format_version"][0] == 1


@pytest.mark.parametrize(
    "text, encoding",
    [
        (lambda: saved_again(";", ","), "utf-8-sig"),
        (lambda: saved_again("\t"), "utf-16"),
        (lambda: saved_again(",", ",", quoting=csv.QUOTE_ALL), "utf-8"),
        (lambda: "sep=;\r\nMy run;;\r\n" + saved_again(";") + ";;;\r\n\r\n", "utf-8"),
        (lambda: SAMPLE.read_text().rstrip("\n"), "utf-8"),
        (lambda: "control_0, in \N{MICRO SIGN}m\n" + SAMPLE.read_text(), "cp1252"),
        (lambda: "Of time,cost_0,control_0,state\n" + SAMPLE.read_text(), "utf-8"),
        (lambda: SAMPLE.read_text().replace("format_version", "Format Version"), "utf-8"),
        (lambda: pd.read_csv(SAMPLE).to_csv(na_rep="NA"), "utf-8"),
        (lambda: pd.read_csv(SAMPLE).to_csv(na_rep="NaN", index=False), "utf-8"),
        (lambda: with_a_note("gap, in mm; rough", "two\nlines"), "utf-8"),
        (lambda: SAMPLE.read_text() + "\0" * 500, "utf-8"),
        (lambda: SAMPLE.read_text() + "\n" * 20_000, "utf-8"),
    ],
)
def test_a_log_saved_again_gives_the_same_report(tmp_path, text, encoding):
    log = read_bytes(tmp_path, text().encode(encoding))
    assert describe(summarise(log)) == describe(summarise(read_log(SAMPLE)))


def test_a_log_cut_anywhere_gives_its_whole_rows(tmp_path):
    data, whole = SAMPLE.read_bytes(), read_log(SAMPLE)
    second_settings = data.rindex(b'"{')
    cuts = [
        *range(len(data) - 260, len(data), 7),
        *range(second_settings - 60, second_settings + 99, 5),
    ]
    for cut in cuts:
        log = read_bytes(tmp_path, data[:cut])
        rows = len(log.time)
        assert rows - (data[:cut].count(b"\n") - 1) in (0, 1)
        assert (log.estimate == whole.estimate[:rows]).all()


@pytest.mark.parametrize(
    "damage, problem",
    [
        (lambda lines: lines[:1], "has no steps"),
        (lambda lines: lines[1:], "is not a run log"),
        (lambda lines: lines[:1] + lines[2:9], "has lost the row with its format_version"),
        (lambda lines: lines[:5] + lines[3:], "line 6: the time runs backwards"),
        (lambda lines: lines + lines, "line 94: a second log begins"),
        (lambda lines: lines + lines[1:], "line 94: a second log begins"),
        (lambda lines: [lines[0] + ",control_1", *lines[1:]], "the column control_1 twice"),
        (lambda lines: [*lines[:80], lines[80].replace(".", ",")], "line 81: .* cells shifted"),
        (lambda lines: [*lines[:80], '"' + lines[80], *lines[81:]], "line 81: a quotation mark"),
        (lambda lines: [*lines[:5], "9.0,1.0", *lines[5:]], "line 6: the row has no state"),
        (lambda lines: [*lines[:5], "#REF!" + lines[5][3:]], "line 6: time is '#REF!'"),
        (lambda lines: [lines[0], lines[1].replace("seeking,1,", "seeking,7,")], "version 7"),
        (lambda lines: [lines[0].replace("dither_1", "x"), *lines[1:]], "lost its column dither_1"),
    ],
)
def test_damage_is_named(tmp_path, damage, problem):
    with pytest.raises(ValueError, match=problem):
        read_bytes(tmp_path, "\n".join([*damage(SAMPLE.read_text().splitlines()), ""]).encode())


def test_rows_wait_out_a_stuck_disk_up_to_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(log_writer, "_MOST_WAITING_ROWS", 3)
    os.mkfifo(tmp_path / "pipe")
    writer = log_writer.LogWriter(tmp_path / "pipe", "header\n")
    wait_for(lambda: "too slow" in writer.problem)
    for row in ["1,\n", "2,\n", "3,\n", "4,\n", '5,""method""\n']:
        writer.write(row)
    with open(tmp_path / "pipe") as pipe:
        wait_for(lambda: not writer.problem)
        assert not writer.close()
        assert (pipe.read(), writer.lost_rows) == ('header\n1,\n2,\n3,\n5,""method""\n', 1)
