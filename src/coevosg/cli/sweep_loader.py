"""Quick configs for the jobs of a multirun, which Hydra would compose from the files, twice."""

import copy

from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from omegaconf import DictConfig


class SweepLoader(ConfigLoaderImpl):
    """Composes once for each choice of config groups, and sets a job's plain values on a copy."""

    def __init__(self, search_path: ConfigSearchPath) -> None:
        super().__init__(search_path)
        self._composed: dict[tuple[str, ...], DictConfig] = {}

    def load_sweep_config(
        self, master_config: DictConfig, sweep_overrides: list[str]
    ) -> DictConfig:
        overrides = OverridesParser.create().parse_overrides(sweep_overrides)
        choices = tuple(str(item.input_line) for item in overrides if self._is_choice(item))
        if choices not in self._composed:
            self._composed[choices] = super().load_sweep_config(master_config, list(choices))
        config = copy.deepcopy(self._composed[choices])
        values = [item for item in overrides if not self._is_choice(item)]
        self._apply_overrides_to_config(values, config)
        config.hydra.overrides.task = sweep_overrides
        naming = config.hydra.job.config.override_dirname
        config.hydra.job.override_dirname = get_overrides_dirname(overrides, **naming)
        return config

    def _is_choice(self, override: Override) -> bool:
        is_group = self.repository.group_exists(override.key_or_group)
        return is_group and not isinstance(override.value(), dict)
