"""Who reads and writes a screen's files: the workers if they can see its folder, or else threads
of the driver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from dask.system import CPU_COUNT

from setsweep.common.places import put_whole
from setsweep.common.progress import Progress
from setsweep.errors import RunError
from setsweep.execution.runner import Item, Lost, Result, Runner, Shared
from setsweep.plan.batches import Capacity
from setsweep.sweeping.workspace import Workspace

_DRIVER_THREADS, _DRIVER_MEMORY = 4, 1e9


@dataclass(frozen=True)
class Crew:
    """`scratch` is where its tasks leave files for each other."""

    runner: Runner
    scratch: Path
    progress: Progress

    @classmethod
    def at(cls, scratch: Path, workspace: Workspace) -> "Crew":
        put_whole(scratch / "marker", b"")
        runner = workspace.runner
        if not runner.sees(scratch / "marker"):
            workspace.progress.say(
                "The workers cannot see the folder for the results, so the driver saves them, "
                "which is slower. Give an --out on shared storage, or a URL."
            )
        elif workspace.by_contrast is runner:
            return cls(runner, scratch, workspace.progress)
        threads = min(CPU_COUNT, _DRIVER_THREADS) if workspace.by_contrast is runner else 1
        return cls(Runner(Capacity(threads, _DRIVER_MEMORY)), scratch, workspace.progress)

    def run(
        self,
        label: str,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        arrived: Callable[[int, Result], None],
        lost: Lost | None = None,
    ) -> None:
        """As `Runner.run`, as a stage with its progress."""

        def counted(index: int, result: Result) -> None:
            arrived(index, result)
            self.progress.advance(1)

        if items:
            self.progress.start(label, len(items))
            self.runner.run(
                _with_folder, (self.scratch / "marker", function, shared), items, counted, lost
            )

    def collect(
        self,
        label: str,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
    ) -> list[Result]:
        results: dict[int, Result] = {}
        self.run(label, function, shared, items, results.__setitem__)
        return [results[index] for index in range(len(items))]


def _with_folder(work: tuple[Path, Callable[[Shared, Item], Result], Shared], item: Item) -> Result:
    # Workers that join late were not there for the first check.
    marker, function, shared = work
    if not marker.exists():
        raise RunError(f"A worker cannot see {marker.parent}. Give an --out that all can see.")
    return function(shared, item)
