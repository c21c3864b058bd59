"""The facts about some of a run's settings that a paragraph on them needs."""

from dataclasses import dataclass
from functools import cached_property

from thresreg.evidence.settings import NULL
from thresreg.report.design.methods import first_stages
from thresreg.report.design.parts import Values
from thresreg.report.results import Results
from thresreg.study.config.method_options import is_tuned
from thresreg.study.keys import Config


@dataclass(frozen=True)
class Study:
    results: Results
    settings: list[int]

    @cached_property
    def values(self) -> list[Values]:
        return [self.results.labels.values[setting] for setting in self.settings]

    @cached_property
    def entries(self) -> list[Config]:
        return [self.results.run.manifest["settings"][setting - 1] for setting in self.settings]

    @cached_property
    def varying(self) -> list[str]:
        return self.results.labels.varying(self.settings)

    @cached_property
    def jobs(self) -> list[tuple[str, Config]]:
        """Each method in each setting, with its name."""
        return [job for entry in self.entries for job in entry["jobs"].items()]

    @cached_property
    def fitted(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self.jobs))

    @cached_property
    def methods(self) -> dict[str, list[Config]]:
        """Those and their first stages, each with the configs of the settings that have it."""
        found: dict[str, list[Config]] = {name: [] for name in self.fitted}
        for entry in self.entries:
            config, names = entry["config"], list(entry["jobs"])
            stages = [stage for name in names for stage in first_stages(name, config)]
            for name in dict.fromkeys([*names, *stages]):
                found.setdefault(name, []).append(config)
        return found

    @cached_property
    def tuned(self) -> dict[str, list[Config]]:
        """The same, where a criterion chooses something."""
        return {
            name: tuned
            for name, configs in self.methods.items()
            if (tuned := [config for config in configs if is_tuned(config["method"][name])])
        }

    def distinct(self, key: str) -> list[str]:
        return list(dict.fromkeys(values.get(key, NULL) for values in self.values))

    def equation(self, symbol: str, key: str) -> str:
        """Such as "n = 100", or the symbol alone if it varies."""
        values = [value for value in self.distinct(key) if value != NULL]
        return f"{symbol} = {values[0]}" if len(values) == 1 else symbol
