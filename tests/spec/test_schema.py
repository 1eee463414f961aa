import json

import pytest
import yaml
from jsonschema import Draft202012Validator

from tests.spec.writing import EVERYTHING, load, refused, spec_text
from tunekit.algorithms import REGISTRY, algorithm_class
from tunekit.spec.schema import json_schema


@pytest.fixture(scope="module")
def validator():
    return Draft202012Validator(json.loads(json.dumps(json_schema())))


def test_the_schema_is_one_and_takes_everything(validator):
    Draft202012Validator.check_schema(validator.schema)
    validator.validate(yaml.safe_load(EVERYTHING))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"command": None, "timeout": "1.5", "budget": "{time: 2 h}"},
        {"files": "wing.yaml", "exit_codes": "3", "executor": "{name: local}"},
        {"outputs": "{a: , b: {from: exit_code, failure: 3}}", "objective": "{maximize: b}"},
        {"algorithm": "{name: ce-cv, percentile: 10}", "noise": "true"},
        {"parameters": "{x: [1e-8, 1e-2]}", "budget": "1e3"},
        {"parameters": "{x: [0, 1], y: {formula: 2 * x}}", "command": "[./mesh, ./solve]"},
        {"outputs": "{a: {formula: 2 * x}}", "crash_if": "a > 1", "retry_pause": "30s"},
        {"constraints": "x < 5", "cases": "[1, a]", "test_cases": "[b]", "combine": "worst"},
        {"cases": "{a: {v: 1}, b: {v: 2}}", "budget": "{trials: 9, patience: 3}"},
        {"parameters": "{x: {low: 0, high: 1, when: y > 1}, y: [0, 2]}"},
        {"outputs": "{a: {combine: median}}"},
        {"crash_if": "[x > 1, x < 0]", "outage_wait": "0"},
        {"outputs": "{a: {contains: A}}", "timeout": "1", "on_timeout": "{a: false}"},
        {"outputs": "{a: {after: 10, before: B, count: 3, default: 0}}"},
        {"outputs": "{a: {size: true}}", "timeout": "1", "on_timeout": "{a: 1e5}"},
    ],
)
def test_short_forms(validator, tmp_path, keys):
    load(tmp_path, **keys)
    validator.validate(yaml.safe_load(spec_text(**keys)))


@pytest.mark.parametrize(
    "keys",
    [
        {"buget": "1"},
        {"budget": None},
        {"budget": "0"},
        {"budget": "many"},
        {"budget": "{target: 1}"},
        {"timeout": "soon"},
        {"outage_wait": "-1"},
        {"command": "[]"},
        {"cases": "[[1, 2], [3]]"},
        {"combine": "best"},
        {"on_timeout": "{value: many}"},
        {"parameters": "{x: [0, 1], y: {formula: x, start: 1}}"},
        {"retries": "-1"},
        {"parameters": "{x: [1, 2, 3]}"},
        {"parameters": "{x: {low: 0}}"},
        {"parameters": "{x: {low: 0, high: 1, step: 0}}"},
        {"parameters": "{x: {low: 0, high: 1, choices: [1, 2]}}"},
        {"algorithm": "best"},
        {"algorithm": "{name: ibr, fit: guess}"},
        {"algorithm": "{name: random, fit: mle}"},
        {"algorithm": "{fit: mle}"},
        {"objective": "minimise"},
        {"objective": "{match: {value: 0}}"},
        {"outputs": "{a: {pick: median}}"},
        {"executor": "cloud"},
    ],
)
def test_what_loading_refuses(validator, tmp_path, keys):
    refused(tmp_path, **keys)
    assert not validator.is_valid(yaml.safe_load(spec_text(**keys)))


def test_every_key_and_option_has_a_description(validator):
    schema = validator.schema
    assert all(key["description"] for key in schema["properties"].values())
    by_name = schema["$defs"]["AlgorithmSpec"]["anyOf"][1]["allOf"]
    for name, rule in zip(REGISTRY, by_name, strict=True):
        described = {k for k, option in rule["then"]["properties"].items() if option["description"]}
        assert described == {"name", *algorithm_class(name).options_type.model_fields}


def test_a_trade_off(validator):
    validator.validate(yaml.safe_load(spec_text(objective="{minimize: [a, b], maximize: c}")))
    assert not validator.is_valid(
        yaml.safe_load(spec_text(objective="{minimize: a, match: {b: 1}}"))
    )
