"""Run one campaign or several, from what the user named."""

import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from tunekit.campaign.campaign import Campaign, Opening
from tunekit.campaign.driver import Driver, Listener
from tunekit.campaign.scheduler import Scheduler
from tunekit.campaign.signals import Signals
from tunekit.errors import SpecError, TunekitError, named
from tunekit.record.folder import Folder
from tunekit.record.locate import find_spec
from tunekit.spec.model import SpecFile


@dataclass(frozen=True)
class Request:
    targets: Sequence[Path]
    directory: Path | None = None
    slots: int | None = None
    """In all. The default is the largest `parallel` among the specs."""
    budget: int | None = None
    opening: Opening = field(default_factory=Opening)


def run_batch(
    request: Request,
    listener: Listener,
    make_driver: Callable[[Campaign, int, Signals, Listener], Driver] = Driver,
) -> tuple[list[Driver], signal.Signals | None]:
    """Returns the campaigns' ended drivers, and the signal that interrupted them, if one did."""
    found = _load_all(request)
    total = request.slots or max(source.spec.parallel or 1 for source, _ in found)
    limits = [_slots_for(source, request, total, listener) for source, _ in found]
    _refuse_overlaps(found, total)
    signals = Signals(listener.say)
    with ExitStack() as stack:
        campaigns = []
        for source, folder in found:
            say = partial(listener.say, campaign=folder.name)
            campaigns.append(
                stack.enter_context(Campaign.open(source, folder, request.opening, say))
            )
        stack.enter_context(signals.caught())
        drivers = []
        for campaign, slots in zip(campaigns, limits, strict=True):
            campaign.begin()
            if request.opening.searching:
                campaign.say(_introduction(campaign, slots))
                _mention_partial_start(campaign)
            drivers.append(make_driver(campaign, slots, signals, listener))
        Scheduler(drivers, total, signals, listener).run()
    return drivers, signals.received


def _load_all(request: Request) -> list[tuple[SpecFile, Folder]]:
    """Report the faults of every spec before anything runs."""
    if request.directory and len(request.targets) > 1:
        raise TunekitError("--dir names one campaign's folder, so it takes only one spec")
    found, faults = [], []
    for target in request.targets:
        try:
            source, folder = find_spec(target, request.directory)
            require_command(source)
        except TunekitError as error:
            faults.append(str(error))
            continue
        if request.budget is not None:
            budget = source.spec.budget.model_copy(update={"trials": request.budget})
            source = replace(source, spec=source.spec.model_copy(update={"budget": budget}))
        found.append((source, folder))
    if faults:
        raise SpecError("\n".join(faults))
    if len({folder.name for _, folder in found}) < len(found):
        found = [(source, replace(folder, long_name=True)) for source, folder in found]
    return found


def require_command(source: SpecFile) -> None:
    if source.spec.command is None:
        raise SpecError(
            f"{source.path.name}:1: command: there is none to run; "
            "add one, or drive the campaign with `tunekit ask` and `tunekit tell`"
        )


def _slots_for(source: SpecFile, request: Request, total: int, listener: Listener) -> int:
    spec, name = source.spec, source.path.name
    for warning in source.warnings:
        listener.say(f"warning: {warning}")
    slots = min(total, spec.parallel or request.slots or 1)
    if slots < total and len(request.targets) == 1:
        listener.say(f"{name} sets `parallel: {slots}`, which limits -j {total}")
    if slots > 1 and spec.shared_outputs:
        if len(request.targets) > 1:
            return 1
        raise SpecError(
            f"{name}: {slots} slots would share the output file {spec.shared_outputs[0]}; "
            "use `workdir: trial`, or put {{trial}} in its name"
        )
    return slots


def _refuse_overlaps(found: list[tuple[SpecFile, Folder]], total: int) -> None:
    users: dict[Path, SpecFile] = {}
    for source, folder in found:
        outputs = source.spec.shared_outputs if total > 1 else ()
        for path in {folder.path, *((source.path.parent / name).resolve() for name in outputs)}:
            if path in users:
                raise SpecError(
                    f"{users[path].path.name} and {source.path.name} would share {path}"
                )
            users[path] = source


def _introduction(campaign: Campaign, slots: int) -> str:
    spec, ledger = campaign.spec, campaign.ledger
    results = ledger.counts["ok"] + ledger.counts["crashed"]
    where = (
        "in its trial folder" if spec.runs_in == "trial" else f"in {campaign.source.path.parent}"
    )
    return (
        f"{f'resuming after {results} trials' if ledger.trials else 'starting'} with "
        f"{spec.algorithm.name} on {slots} slot{'s' * (slots > 1)}; each run works {where} "
        f"(workdir: {spec.runs_in}); results go to {campaign.folder.path}"
    )


def _mention_partial_start(campaign: Campaign) -> None:
    axes = campaign.space.axes
    lacking = [name for name, axis in axes.items() if axis.start is None]
    if 0 < len(lacking) < len(axes) and not campaign.ledger.trials:
        campaign.say(
            f"note: with no `start` for {named(lacking, 1)}, "
            "the answer is not compared with a start"
        )
