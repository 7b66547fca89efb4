import ast
import json
import re

from support.data import ROOT, source_files

CATALOGUE = json.loads((ROOT / "i18n" / "es.json").read_text(encoding="utf-8"))


def calls():
    for path in source_files():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call):
                yield getattr(node.func, "id", None) or getattr(node.func, "attr", None), node


def test_every_message_has_a_translation_and_every_translation_a_message():
    messages = {node.args[0].value for name, node in calls() if name == "tr"}
    assert messages ^ set(CATALOGUE) == set()


def test_translations_keep_their_placeholders():
    def placeholders(text):
        return sorted(re.findall(r"\{[^}]*\}", text))

    assert [text for text, spanish in CATALOGUE.items() if placeholders(text) != placeholders(spanish)] == []


def test_no_sentence_bypasses_translation():
    speakers = {
        "info",
        "warn",
        "DataError",
        "SettingsError",
        "IsoplethError",
        "heading",
        "paragraph",
        "figure",
        "choice",
        "number",
        "flag",
        "text",
        "integer",
        "set",
    }
    given = [a for name, node in calls() if name in speakers for a in [*node.args, *(k.value for k in node.keywords)]]
    assert [a.value for a in given if isinstance(a, ast.Constant) and re.search(r"[a-z]+ [a-z]+", str(a.value))] == []
