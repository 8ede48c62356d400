"""Files as tools write them, files that cannot be read, and the limits."""

import io
import json
import zipfile

import pytest

from efes_sim.railway.importers import source
from tests.railway.importers.planpro_station import ALL
from tests.railway.importers.plans import (
    do_import,
    on_track,
    placed,
    planpro,
    railjson,
    railml2,
    refusal,
    tag,
    track2,
)

RAILML = railml2(track2("line", 900, objects=on_track([("Süd", 100, "up")], [100])))
RAILJSON = json.dumps(railjson({"line": 900}, signals=placed("Süd line 100 >")), ensure_ascii=False)


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{RAILML}'


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        declared("utf-8").encode("utf-8-sig"),
        f"\ufeff  \r\n\t{declared('UTF-8')}".replace("\n", "\r\n").encode(),
        declared("ISO-8859-1").encode("latin-1"),
        declared("windows-1252").encode("cp1252"),
        declared("utf-16").encode("utf-16"),
        declared("utf-16").encode("utf-16-be"),
        declared("utf-16").encode(),
        f"<!-- a -->\n<!DOCTYPE railml>\n{RAILML}".replace("<signal ", "<!-- b --><?c d?><signal "),
        RAILML.replace("https://www.railml.org/schemas/2018", "urn:other"),
        RAILML.replace("<", "<r:").replace("<r:/", "</r:").replace("xmlns", "xmlns:r"),
        RAILML[RAILML.index("<infrastructure") : RAILML.index("</railml")],
        zipped({"export/plan.railml": RAILML, "notes.txt": ""}),
    ],
    ids=range(12),
)
def test_xml_as_tools_write_it(tmp_path, content):
    assert do_import(content, tmp_path).ways == {"Süd End2": (800, {})}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_tools_write_it(tmp_path, encoding):
    assert do_import(f"\n {RAILJSON}".encode(encoding), tmp_path).ways == {"Süd End2": (800, {})}


def test_a_planpro_archive_gives_what_its_content_gives(tmp_path):
    archive = zipped({"manifest.xml": "<a/>", "plan\\content.xml": planpro(ALL)})
    assert do_import(archive, tmp_path).text == do_import(planpro(ALL), tmp_path).text


@pytest.mark.parametrize("size", [130, 311, 1000])
def test_it_does_not_matter_where_the_pieces_end(tmp_path, monkeypatch, size):
    unused = tag("Anhang", tag("Daten", "x" * 3000, tag("Wert", "y" * 3000), "z" * 3000))
    plans = [planpro(unused + ALL + unused), RAILML]
    whole = [do_import(plan, tmp_path).text for plan in plans]
    monkeypatch.setattr(source, "_CHUNK", size)
    assert [do_import(plan, tmp_path).text for plan in plans] == whole


def test_a_line_is_named_only_where_it_is_known(tmp_path):
    plan = "\n\n" + declared("utf-8").replace('pos="100" dir', "dir")
    line = plan[: plan.index("<signal ")].count("\n") + 1
    assert refusal(plan, tmp_path) == f'signal "Süd" in line {line} has no pos'
    assert (
        refusal(plan.replace("<signals>", "\n" * 70_000 + "<signals>"), tmp_path) == 'signal "Süd" has no pos'
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "this file is empty"),
        (b"elements: {}", "this file is neither XML nor a JSON object"),
        (b"<osm/>", 'this XML is of an unknown format: its root is "osm"'),
        (b"<r:railml/>", 'this XML is of an unknown format: its root is "r:railml"'),
        (b"<railml/>", "this railML file has no tracks"),
        (b'<railML version="3.1"/>', "this railML file has no tracks (netElement)"),
        (RAILML[:-30], "the XML is broken in line "),
        (RAILML.encode("latin-1"), "the XML is broken in line "),
        (RAILML.replace("Süd", "&nbsp;"), "the XML is broken in line 5: Entity 'nbsp' not defined"),
        (RAILJSON[:-30], "the JSON is broken in line 1"),
        (RAILJSON.encode("latin-1"), "signal number 1 is broken: Invalid UTF-8"),
        (railjson({"line": 0}), "this file has no point, no signal and no track with a length"),
        ('{"track_sections": []}', "this RailJSON file has no tracks"),
        ('{"track_sections": ' + "[" * 100_000, "this JSON is nested too deeply"),
        ("<railml>" + "<a>" * 100_000, "the XML is broken in line 1"),
        (zipped({"content.xml": RAILML})[:-40], "this zip archive is damaged"),
        (zipped({"a.xml": RAILML, "b.xml": RAILML}), "this zip archive has several files"),
        (zipped({"a.pdf": ""}), "this zip archive has no content.xml"),
        (
            zipped({"content.xml": RAILML}, zipfile.ZIP_BZIP2),
            "this zip archive is encrypted, or packed in a rare way",
        ),
    ],
    ids=range(19),
)
def test_a_file_that_cannot_be_read(tmp_path, content, message):
    assert refusal(content, tmp_path).startswith(message)


@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY e "aaaa">]', '[<!ENTITY e SYSTEM "own.txt">]', 'SYSTEM "own.dtd"']
)
def test_entities_are_refused(tmp_path, doctype):
    plan = f"<!DOCTYPE railml {doctype}>{RAILML.replace('Süd', '&e;')}"
    assert refusal(plan, tmp_path).endswith("entities, and these are never expanded")


def test_the_option_for_railml_2_is_refused_elsewhere(tmp_path):
    assert refusal(RAILJSON, tmp_path, turn_incoming=True).startswith("--turn-incoming is for railML 2")


def test_too_many_tracks(tmp_path):
    message = "the limit is 20,000 tracks, and this file has more"
    assert refusal(railjson({f"t{number}": 1 for number in range(20_001)}), tmp_path) == message
    # What follows the track that is too much is not read any more.
    elements = "".join(f'<netElement id="t{number}"/>' for number in range(30_000))
    assert refusal(f'<railML version="3.1"><netElements>{elements}<broken', tmp_path) == message


def test_too_many_objects_and_one_that_is_too_large(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MOST_OBJECTS", 3)
    assert refusal(RAILML, tmp_path) == "the limit is 3 objects, and this file has more"
    large = RAILML.replace('<trackBegin pos="0">', f'<trackBegin pos="0">{" " * 9 * 2**20}')
    assert refusal(large, tmp_path) == "trackBegin in line 1 is larger than the limit of 8 MiB"
