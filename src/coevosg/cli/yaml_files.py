"""Makes Hydra read config files like all other files: in any Unicode, naming the file in errors."""

import io
from pathlib import Path

from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, ListConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from coevosg.cli.hydra_errors import describe
from coevosg.errors import InputError
from coevosg.storage import naming_file, read_text


class FileConfigSource(file_config_source.FileConfigSource):
    """Under any other name, Hydra would refuse it when it registers its own."""

    def load_config(self, config_path: str) -> ConfigResult:
        if not self.is_config(config_path):
            return super().load_config(config_path)  # for its error
        file = Path(self.path, self._normalize_file_name(config_path))
        with naming_file(file):
            stream = io.StringIO(read_text(file), newline=None)
            stream.name = str(file)  # for YAML's errors
            header = self._get_header_dict(stream.getvalue())
            return ConfigResult(self.provider, self.full_path(), _parse(stream), header)


def register() -> None:
    SourcesRegistry.instance().types[FileConfigSource.scheme()] = FileConfigSource


def _parse(stream: io.StringIO) -> DictConfig | ListConfig:
    try:
        config = OmegaConf.load(stream)
    except OmegaConfBaseException as error:
        raise InputError(describe(error)) from None
    except RecursionError:
        raise InputError("is nested too deeply, or an anchor holds itself") from None
    except OSError:  # OmegaConf's way to refuse a lone value
        raise InputError("should hold lines of the form key: value") from None
    except ValueError as error:  # such as a number of 5,000 digits
        raise InputError(str(error)) from None
    if isinstance(config, ListConfig) or "defaults" not in config:
        return config
    if not OmegaConf.is_list(config["defaults"]):
        raise InputError("defaults: should be a list, such as [coevosg, _self_]")
    return config
