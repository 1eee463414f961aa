"""The spec's JSON Schema, for editors."""

from typing import Any

from tunekit.algorithms import REGISTRY, algorithm_class
from tunekit.spec.base import DURATION
from tunekit.spec.executor import CLOCK_TIME
from tunekit.spec.model import Spec
from tunekit.spec.objective import DIRECTIONS
from tunekit.spec.search import MOST_PARAMETERS

Schema = dict[str, Any]

# Readers of YAML 1.1 take 1e-8 for text, so text that spells a number counts as one.
_NUMBER = r"^[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"
_WHOLE_NUMBER = r"^[-+]?([0-9][0-9_]*|[0-9]+\.?[0-9]*[eE]\+?[0-9]+)$"


def json_schema() -> Schema:
    """It holds what can be judged key by key; `load_spec` checks more."""
    schema = Spec.model_json_schema()
    models, keys = schema["$defs"], schema["properties"]
    models["AlgorithmSpec"] = _algorithms(models)
    _add_rules(models)
    _add_short_forms(models, keys)
    keys["parameters"] |= {"minProperties": 1, "maxProperties": MOST_PARAMETERS}
    budget, executor = (models[m]["anyOf"][1]["properties"] for m in ("Budget", "ExecutorSpec"))
    for duration in (keys["timeout"], budget["time"], executor["time"], executor["file_delay"]):
        duration["anyOf"] = [
            {"type": "number", "exclusiveMinimum": 0},
            {"type": "string", "pattern": f"^{DURATION}$"},
            {"type": "null"},
        ]
    for wait in (keys["retry_pause"], keys["outage_wait"]):
        wait["anyOf"] = [
            {"type": "number", "minimum": 0},
            {"type": "string", "pattern": f"^{DURATION}$"},
        ]
    next(form for form in keys["command"]["anyOf"] if "items" in form)["minItems"] = 1
    executor["time"]["anyOf"].append({"type": "string", "pattern": f"^{CLOCK_TIME}$"})
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **_finished(schema), "title": "tunekit spec"}


def _algorithms(models: Schema) -> Schema:
    by_name = []
    for name in REGISTRY:
        options = algorithm_class(name).options_type.model_json_schema()
        models.update(options.pop("$defs", {}))
        options["properties"]["name"] = {"const": name, "description": "The method."}
        named = {"properties": {"name": {"const": name}}, "required": ["name"] * (name != "auto")}
        by_name.append({"if": named, "then": options})
    names = {"enum": list(REGISTRY), "description": "The method."}
    return {"anyOf": [names, {"type": "object", "properties": {"name": names}, "allOf": by_name}]}


def _add_rules(models: Schema) -> None:
    def kind(needed: list[str], *optional: str) -> Schema:
        return {"required": needed, "propertyNames": {"enum": [*needed, *optional]}}

    models["ParameterSpec"]["anyOf"] = [
        kind(["low", "high"], "log", "type", "step", "start", "when"),
        kind(["choices"], "start", "when") | {"properties": {"choices": {"minItems": 2}}},
        kind(["value"], "when"),
        kind(["formula"], "when"),
    ]
    models["Budget"]["anyOf"] = [{"required": ["trials"]}, {"required": ["time"]}]
    models["ExecutorSpec"]["anyOf"] = [
        kind([], "name"),
        {"required": ["name"], "properties": {"name": {"const": "slurm"}}},
    ]
    models["ObjectiveSpec"] |= {
        "minProperties": 1,
        "anyOf": [kind([], *DIRECTIONS), kind(["match"])],
    }


def _add_short_forms(models: Schema, keys: Schema) -> None:
    short_forms = {
        "ParameterSpec": {
            "description": "A real range, [low, high].",
            "type": "array",
            "items": {"type": "number"},
            "minItems": 2,
            "maxItems": 2,
        },
        "Budget": {"description": "The number of trials.", "type": "integer", "minimum": 1},
        "ObjectiveSpec": {"enum": list(DIRECTIONS)},
        "ReferenceSpec": {"type": "number", "not": {"const": 0}},
        "OutputSpec": {"type": "null"},
        "ExecutorSpec": models["ExecutorSpec"]["properties"]["name"],
    }
    failure = models["OutputSpec"]["properties"]["failure"]
    failure["anyOf"].append({"type": "integer"})
    for name, short in short_forms.items():
        models[name] = {"anyOf": [short, models[name]]}
    executor = models["ExecutorSpec"]["anyOf"][1]["properties"]
    lists = [keys[name] for name in ("files", "links", "exit_codes", "crash_if", "constraints")]
    for key in (*lists, executor["setup"], executor["sbatch_args"]):
        listed = {word: key.pop(word) for word in ("type", "items", "minItems") if word in key}
        key["anyOf"] = [listed, listed["items"]]


def _finished(node: Any) -> Any:
    """Without the titles made from Python's names, and with numbers also as text."""
    if isinstance(node, list):
        return [_finished(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {k: _finished(v) for k, v in node.items() if k != "title" or not isinstance(v, str)}
    if node.get("type") in ("number", "integer"):
        pattern = _NUMBER if node["type"] == "number" else _WHOLE_NUMBER
        node |= {"type": [node["type"], "string"], "pattern": pattern}
    return node
