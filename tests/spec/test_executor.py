import re

import pytest
import yaml
from jsonschema import Draft202012Validator

from tests.spec.writing import load, refused, spec_text
from tests.support import ROOT
from tunekit.spec.executor import ExecutorSpec
from tunekit.spec.schema import json_schema

PAGE = (ROOT / "docs" / "cluster.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("key", "written", "meant"),
    [
        ("time", "90m", 5400),
        ("time", "90", 90),
        ("time", "10:30", 630),
        ("time", "01:00:00", 3600),
        ("time", "2-12", 216000),
        ("time", "1-0:30", 88200),
        ("time", "1-00:00:05", 86405),
        ("memory", "500", "500M"),
        ("memory", "1.5 GiB", "1536M"),
        ("memory", "4g", "4096M"),
        ("gpus", "2", "2"),
        ("gpus", "a100:2", "a100:2"),
        ("account", "0123", "0123"),
        ("setup", "module load gcc", ("module load gcc",)),
        (
            "sbatch_args",
            "[--qos, long, --wait-all-nodes=1]",
            ("--qos", "long", "--wait-all-nodes=1"),
        ),
    ],
)
def test_settings_mean_the_same_when_read_back(tmp_path, key, written, meant):
    executor = load(tmp_path, executor=f"{{name: slurm, {key}: {written}}}").spec.executor
    assert getattr(executor, key) == meant
    assert ExecutorSpec(**executor.model_dump(mode="json", exclude_unset=True)) == executor


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("partition: gpu", "executor: `partition` is a setting of Slurm; it needs `name: slurm`"),
        ("name: slurm, mem: 4G", "did you mean 'memory'?"),
        ("name: slurm, memory: lots", "executor.memory: expected megabytes"),
        ("name: slurm, time: '0:00'", "executor.time: expected more than 0"),
        ("name: slurm, time: soon", "executor.time: expected seconds"),
        ("name: slurm, cpus: 0", "executor.cpus: expected at least 1"),
        ("name: slurm, tasks: 2, nodes: 3", "3 nodes need at least 3"),
        ("name: slurm, gpus: a100", "executor.gpus: expected a number"),
        ("name: slurm, partition: ''", "executor.partition: expected"),
        ("name: slurm, setup: '#SBATCH -N2'", "put the options in `sbatch_args`"),
        ("name: slurm, sbatch_args: qos=long", "expected an option"),
        ("name: slurm, sbatch_args: --comment=a b", "quote a value"),
        ('name: slurm, sbatch_args: --comment="a', "a quote is not closed"),
        ("name: slurm, sbatch_args: --out=log", "--output cannot be used"),
        ("name: slurm, sbatch_args: -Jmine", "--job-name cannot be used"),
        ("name: slurm, sbatch_args: -M east", "SLURM_CLUSTERS"),
    ],
)
def test_faults(tmp_path, settings, message):
    assert message in refused(tmp_path, executor=f"{{{settings}}}")


def test_the_page_has_every_key_and_its_examples_load(tmp_path):
    assert [key for key in ExecutorSpec.model_fields if f"`{key}" not in PAGE] == []
    validator = Draft202012Validator(json_schema())
    for example in re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL):
        assert load(tmp_path, example + spec_text()).spec.executor.name == "slurm"
        validator.validate(yaml.safe_load(example + spec_text()))
    assert not validator.is_valid(yaml.safe_load(spec_text(executor="{cpus: 2}")))
