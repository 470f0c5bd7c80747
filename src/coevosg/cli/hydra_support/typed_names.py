"""What YAML would misread in a config: names that look like numbers, and times of day."""

import re
from collections.abc import Iterator

import yaml
from omegaconf import DictConfig, OmegaConf

from coevosg.cli.hydra_support.text_keys import TEXT_KEYS

_KEY_OF_TIME = r"\.(shift_start|(intruder_window|between)\[\d]|\w*minutes)$"


def keep_names_as_typed(config: DictConfig, text: str, package: str) -> None:
    """`package` is the key under which the file's content will stand."""
    for key, typed in _scalars(yaml.compose(text, yaml.SafeLoader), ""):
        is_name = re.sub(r"\[\d+]$", "", f"{package}{key}".lstrip(".")) in TEXT_KEYS
        is_time = ":" in typed and re.search(_KEY_OF_TIME, key)  # else 22:00 is 1320, in base 60
        if is_name or is_time:
            place = key.lstrip(".")
            if "${" not in typed and isinstance(OmegaConf.select(config, place), int | float):
                OmegaConf.update(config, place, typed)


def _scalars(node: yaml.Node | None, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(node, yaml.MappingNode):
        for name, value in node.value:
            yield from _scalars(value, f"{key}.{name.value}")
    elif isinstance(node, yaml.SequenceNode):
        for index, item in enumerate(node.value):
            yield from _scalars(item, f"{key}[{index}]")
    elif isinstance(node, yaml.ScalarNode):
        yield key, node.value
