import base64
import csv
import io
from xml.etree import ElementTree

from qmcrate.book.display.markup import Note, embedded_csv, table_html


def test_a_note_stands_under_its_row_and_is_a_column_of_the_csv():
    rows = [{"a": "x", "b": -0.5, "why": Note("off by -2e-05 < 1")}]
    table = ElementTree.fromstring(table_html(rows, "1", "A caption.", embedded_csv("t", rows)))
    shown = [["".join(cell.itertext()) for cell in line] for line in table.iter("tr")]
    assert shown == [["a", "b"], ["x", "−0.50"], ["", "Why: off by −2e-05 < 1"]]
    link = table.find(".//a").get("href")
    sheet = base64.b64decode(link.partition(",")[2]).decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(sheet))) == [
        ["a", "b", "why"],
        ["x", "-0.5", "off by -2e-05 < 1"],
    ]
