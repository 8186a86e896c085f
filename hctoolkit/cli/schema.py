"""hctoolkit schema"""

import json

SCHEMA_FILE = "hctoolkit.schema.json"


def schema() -> None:
    """Print the JSON Schema of specs, for editors.

    For completion and hover help, save it and begin a spec with: # yaml-language-server: $schema=hctoolkit.schema.json
    """
    print(schema_text())


def schema_text() -> str:
    from hctoolkit.spec import json_schema

    return json.dumps(json_schema(), indent=2)
