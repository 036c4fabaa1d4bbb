import pytest

from tsf_ros.parameters import ParameterError
from tsf_ros.pipeline.files.parameter_text import read_sections

HEAD = "/**:\n  ros__parameters:\n"
CLEAN = HEAD + "    gain: 0.001  # in °\n    use: true\n"
BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(30))


def read(tmp_path, content):
    (tmp_path / "p.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_sections(tmp_path / "p.yaml", ["gain", "use"])


@pytest.mark.parametrize(
    "content",
    [
        *map(CLEAN.encode, ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("  ", "\t").replace(": ", ":\t"),
        CLEAN.replace("    use", "\tuse"),
        CLEAN.replace("    gain", "\tgain"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace("0.001", "1e-3").replace("true", '"True"'),
        CLEAN + "    gain: 0.001\n",
        HEAD + "    gain: 0.001\n" + HEAD + "    use: yes\n",
        "base: &b {gain: 5, use: true}\n" + HEAD + "    gain: 0.001\n    <<: *b\n",
        "%YAML:1.0\n---\ngain: 1.0e-3\nuse: true\nrostopic: /imu0\nupdate_rate: 200.0\n",
    ],
)
def test_each_spelling_gives_the_clean_result(tmp_path, content):
    assert read(tmp_path, content) == {"/**": {"gain": 0.001, "use": True}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN + "    gain: 2\n", "line 5: gain has another value on line 3"),
        (CLEAN.replace("0.001", "0,001"), "line 3: gain is 0,001; write a decimal point"),
        (HEAD + "    {gain: 0,5}", "line 3: a decimal comma"),
        (HEAD + "  gain: 1", "line 3: gain is not indented"),
        (HEAD + "    gain:1", "line 2: ros__parameters needs"),
        (CLEAN + "#" * 10**6, "larger than 1 MB"),
        (BOMB, "more than 50000 values"),
        ("a: &a {b: *a}", "nests deeper"),
        (b"\x89PNG\x01\x02", "not text"),
    ],
    ids=range(9),
)
def test_a_refusal_names_the_cause(tmp_path, content, cause):
    with pytest.raises(ParameterError, match=cause):
        read(tmp_path, content)
