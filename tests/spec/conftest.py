import textwrap

import pytest

from hctoolkit import spec

_NEEDED = {
    "populations": "populations:\n  E: {size: 8, model: iaf_psc_delta}\n  I: {size: 2, model: iaf_psc_delta}\n",
    "protocol": "protocol:\n  phases:\n    run: {duration: 1 s}\n",
}


@pytest.fixture
def write(tmp_path):
    """Writes a spec. Unless it is `whole`, the sections that it lacks follow its own lines."""

    def write(text, name="study.yaml", whole=False):
        text = textwrap.dedent(text).lstrip("\n").rstrip(" ") + "\n"
        if not whole:
            text += "".join(block for key, block in _NEEDED.items() if f"\n{key}:" not in f"\n{text}")
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def load(write):
    return lambda text, whole=False, **options: spec.load(write(text, whole=whole), **options)


@pytest.fixture
def refusal(load):
    def refusal(text, **options):
        with pytest.raises(spec.SpecError) as caught:
            load(text, **options)
        return caught.value

    return refusal


@pytest.fixture
def problem(refusal):
    """The one problem of a spec: a single fault must not be reported as several."""

    def problem(text, **options):
        error = refusal(text, **options)
        assert len(error.problems) == 1, str(error)
        return error.problems[0]

    return problem
