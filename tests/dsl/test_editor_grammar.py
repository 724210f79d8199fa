import json
import re
from pathlib import Path

from ndc.dsl.evaluate.entities import DEFAULTS

ROOT = Path(__file__).parents[2]
PATTERNS = json.loads((ROOT / "editors/syntaxes/nd.tmLanguage.json").read_text())["patterns"]


def scope_at_start(text):
    rule = next((rule for rule in PATTERNS if re.match(rule.get("match") or rule["begin"], text)), {})
    return rule.get("name") or rule.get("captures", {}).get("1", {}).get("name")


def test_every_keyword_of_the_language_is_coloured():
    keywords = set(
        re.findall(r'"([a-z_]{2,})"', (ROOT / "dsl/syntax/grammar.lark").read_text(encoding="utf-8"))
    )
    assert len(keywords) > 30
    assert {word for word in keywords if not scope_at_start(f"{word} x")} == set()
    assert scope_at_start("linkage x") is None


def test_attributes_with_a_meaning_stand_out_from_the_users_own():
    scopes = {scope_at_start(f"{attribute}: 1") for defaults in DEFAULTS.values() for attribute in defaults}
    assert scopes == {"support.type.property-name.nd"} != {scope_at_start("price: 1")}
