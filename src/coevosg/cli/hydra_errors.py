"""Hydra's, OmegaConf's and YAML's errors, each put into one line that names the key."""

import re

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import (
    ConfigAttributeError,
    ConfigKeyError,
    MissingMandatoryValue,
    OmegaConfBaseException,
)
from yaml import YAMLError

from coevosg.validation import shorten, suggest

CONFIG_ERRORS = HydraException, OmegaConfBaseException, YAMLError


def describe(error: BaseException) -> str:
    cause = error.__cause__
    if isinstance(cause, OmegaConfBaseException):
        return describe(cause)
    if isinstance(error, OmegaConfBaseException):
        return _describe_value(error)
    if isinstance(error, OverrideParseException):
        advice = "write key=value, and quote a value with unusual signs: \"key='a (b)'\""
        return f"cannot read the setting {shorten(error.override)}; {advice}"
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f"{group}: no option is called {shorten(name)}; {suggest(name, error.options)}"
    text = str(error).partition("Config search path")[0]
    if found := re.match(r"Ambiguous value for argument '([^=]*)", text):
        return f"{found[1]}: has several values; add -m to sweep over them, or quote the value"
    return " ".join(text.split())


def _describe_value(error: OmegaConfBaseException) -> str:
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key}: is missing; add {error.full_key}=VALUE"
    if isinstance(error, ConfigAttributeError | ConfigKeyError) and error.parent_node is not None:
        known = map(str, error.parent_node)
        return f"{error.full_key}: unknown key; {suggest(str(error.key), known)}"
    cause = str(error).partition("\n")[0]
    return f"{error.full_key}: {cause}" if error.full_key else cause
