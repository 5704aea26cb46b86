"""Limits count what would be held, and are checked before the memory is taken."""

import io
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from test_exports import read, zipped
from test_formats import saved, workbook

import ereplica as er
from ereplica.reading import limits

pytestmark = pytest.mark.filterwarnings("ignore::ereplica.reading.ReadNote")


def test_rows_are_counted_after_reshaping(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 10_000)
    wide = pd.DataFrame(np.ones((500, 100)), columns=pd.date_range("2020", periods=100).date)
    wide = wide.rename_axis("site").reset_index().rename(columns=str)
    for data in wide, io.StringIO(wide.to_csv(index=False)), io.BytesIO(wide.to_parquet()):
        with pytest.raises(ValueError, match=r"100 times across.*limit"):
            er.detect(data, by="site")
    assert len(read(wide.to_csv(index=False), where={"site": 7})) == 100


def test_a_long_label_is_held_once():
    tracemalloc.start()
    series = er.read_series(Path(__file__).parent / "large" / "expands.parquet", time=False)
    with pytest.raises(ValueError, match="No row has"):
        er.read_series(Path(__file__).parent / "large" / "expands.parquet", where={"site": "a"})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(series) == 200_000
    assert peak + pa.default_memory_pool().max_memory() < 2e8  # a copy for each row is 4e9


def test_parquet_counts_at_its_size_when_unpacked(monkeypatch):
    table = pa.table({"x": [1.0, 2.0], "essay": ["a" * 50_000, "b" * 50_000]})
    parquet.write_table(table, content := io.BytesIO(), compression="zstd", write_statistics=False)
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="bytes when unpacked"):
        read(content.getvalue())


def with_shared_string(content, text):
    """The workbook, where each cell that holds 777 refers to one shared string."""
    shared = f'<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><si><t>{text}</t></si></sst>'  # fmt: skip # noqa: E501
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as out,
    ):
        for name in set(old.namelist()) - {"xl/sharedStrings.xml"}:
            out.writestr(name, old.read(name).replace(b't="n"><v>777', b't="s"><v>0'))
        out.writestr("xl/sharedStrings.xml", shared)
    return new.getvalue()


def test_a_sheet_counts_each_use_of_a_shared_string(monkeypatch):
    content = with_shared_string(
        saved(workbook(t=[[i / 2, 777] for i in range(100)])), "a" * 32_000
    )
    assert len(read(content)) == 100
    monkeypatch.setattr(limits, "MAX_BYTES", 1_000_000)
    with pytest.raises(ValueError, match="3,200,000 bytes of text"):
        read(content)


def test_an_open_document_counts_its_repeated_cells():
    cell = '<table:table-cell office:value-type="float" table:number-columns-repeated="900"/>'
    row = f'<table:table-row table:number-rows-repeated="90000">{cell}</table:table-row>'
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<table:table>{row}</table:table>")
    with pytest.raises(ValueError, match="81,000,000 cells"):
        read(content.getvalue())


def test_a_workbook_inside_an_archive_is_held_to_the_limit_too(monkeypatch):
    content = zipped(a=saved(workbook(t=[[i] for i in range(2000)])))
    monkeypatch.setattr(limits, "MAX_BYTES", 50_000)
    with pytest.raises(ValueError, match="when unpacked"):
        read(content)


def test_groups_are_counted_as_they_come(monkeypatch):
    monkeypatch.setattr(limits, "MAX_GROUPS", 5)
    with pytest.raises(ValueError, match="'g' has over 5 groups"):
        er.detect(pd.DataFrame({"g": list("abcdef"), "x": 1.0}), by="g")
