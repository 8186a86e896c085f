from pathlib import Path

import jsonschema
import pytest
import yaml

from hctoolkit import bundled, spec

SCHEMA = spec.json_schema()
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)


def test_the_schema_is_valid_and_every_key_has_hover_help():
    VALIDATOR.check_schema(SCHEMA)
    for block in (SCHEMA, *SCHEMA["$defs"].values()):
        assert all(field["description"] for field in block["properties"].values())


@pytest.mark.parametrize(
    "path", [*bundled.studies().values(), Path(__file__).with_name("format_1.yaml")], ids=lambda path: path.stem
)
def test_an_editor_finds_no_fault_in_a_sound_spec(path):
    VALIDATOR.validate(yaml.load(path.read_text(encoding="utf-8"), yaml.CSafeLoader))


@pytest.mark.parametrize(
    "text",
    [
        "populatons: {}",
        "populations: {E: {sise: 1}}",
        "populations: {E: {solver: newton}}",
        "projections: {p: {connect: some}}",
        "protocol: {phases: {run: {duration: {a: 1}}}}",
    ],
)
def test_an_editor_marks_a_slip(text):
    assert not VALIDATOR.is_valid(yaml.safe_load(text))
