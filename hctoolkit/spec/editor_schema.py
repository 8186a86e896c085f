"""The JSON Schema that gives editors completion and hover help."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from hctoolkit.spec.expression import Expression
from hctoolkit.spec.repeats import REPEATABLE
from hctoolkit.spec.study import Study

EXTENDS = "Specs to start from: paths, or the names of bundled studies. Later ones, and this one, override."
REPEAT = "Makes a copy of this entry for each value of some variables, as in {k: range(3)}. Put {k} in its name."


class Generator(GenerateJsonSchema):
    def encode_default(self, dft: Any) -> Any:
        return dft.text if isinstance(dft, Expression) else dft if isinstance(dft, bool | int | str) else None


def json_schema() -> dict[str, Any]:
    """It requires no key and admits null for any, because a spec may extend another."""
    schema = Study.model_json_schema(schema_generator=Generator)
    blocks = schema["$defs"]
    schema["properties"]["extends"] = {"type": ["string", "array"], "description": EXTENDS}
    for key in REPEATABLE:
        block = schema
        for part in key:
            field = block["properties"][part]
            block = blocks[field.get("additionalProperties", field)["$ref"].rpartition("/")[2]]
        block["properties"]["repeat"] = {"type": "object", "description": REPEAT}
    blocks["Record"]["properties"]["signals"]["type"] = ["object", "array"]
    for block in (schema, *blocks.values()):
        block.pop("required", None)
        if short_form := block.pop("short_form", None):
            block["anyOf"] = [{"type": block.pop("type")}, short_form]
        for name, field in block.get("properties", {}).items():
            if isinstance(field.get("additionalProperties"), dict):
                field["additionalProperties"] = _or_null(field["additionalProperties"])
            field.pop("propertyNames", None)
            notes = {note: field.pop(note, None) for note in ("description", "default")}
            block["properties"][name] = _or_null(field) | {k: v for k, v in notes.items() if v not in (None, "")}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "hctoolkit study"}


def _or_null(field: dict[str, Any]) -> dict[str, Any]:
    options = field.get("anyOf", [field])
    return {"anyOf": [*(each for each in options if each != {"type": "null"}), {"type": "null"}]}
