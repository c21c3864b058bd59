"""Which of a job's parts are watched for files, and the inputs that their configs name."""

import json
from collections import defaultdict
from collections.abc import Mapping
from functools import cache

from thresreg.study.config.plugins import declared_inputs, is_builtin
from thresreg.study.keys import PARTS, Config, strings_in
from thresreg.study.plan import Job, Plan
from thresreg.study.provenance.input_files import DECLARED, FileNames, Input, files_named
from thresreg.study.provenance.recorders import Cached, Recorder


class Inputs:
    """A job's parts go by the names "data", "method" and "measure.NAME"."""

    def __init__(self, plan: Plan, names: FileNames) -> None:
        self._plan, self._names = plan, names
        cached = Cached()
        self._recorders: dict[str, Recorder] = defaultdict(lambda: Recorder(cached))
        self._name, self._digest = cache(names.name), cache(names.digest)
        # These digests are taken before any fit, so an edit during the run makes its results stale.
        in_config = cache(self._in_config)
        self._named = [
            {part: in_config(json.dumps(own)) for part, own in self._parts(job).items()}
            for job in plan.jobs
        ]

    def _parts(self, job: Job) -> dict[str, list[Config]]:
        config = self._plan.description["settings"][job.number - 1]["config"]
        parts = {f"measure.{name}": [config["measure"][name]] for name in job.measure_keys}
        parts["data"] = [config[part] for part in PARTS if config.get(part)]
        parts["method"] = [stage.definition for stage in job.stages]
        return parts

    def _in_config(self, definitions: str) -> dict[str, str]:
        """What a part declares as its `inputs`, and the files that its other options name."""
        names, waiting = [], json.loads(definitions)
        while waiting:
            definition = waiting.pop()
            names += [DECLARED + pattern for pattern in declared_inputs(definition)]
            if "_target_" not in definition:  # a measure that is made from others
                waiting += definition.get("terms", {}).values()
                waiting += [definition["ratio"]] if "ratio" in definition else []
            elif not is_builtin(definition):
                options = {key: value for key, value in definition.items() if key != "inputs"}
                files = files_named(strings_in(options), self._names.folders)
                names += [self._name(file) for file in files if file.suffix != ".log"]
        return {name: self._digest(name) for name in names}

    def recorders(self, job: Job) -> dict[str, Recorder]:
        """One for each part that is not built in."""
        parts = self._parts(job).items()
        return {
            part: self._recorders[json.dumps(own)] for part, own in parts if not is_builtin(own)
        }

    def of_fit(
        self, place: int, read: Mapping[tuple[str, Input], str]
    ) -> dict[tuple[str, str], str]:
        """Digests by part and name, for a fit of the job at this place in the plan."""
        found = {(part, self._name(file)): digest for (part, file), digest in read.items()}
        for part, named in self._named[place].items():
            found |= {(part, name): digest for name, digest in named.items()}
        return found
