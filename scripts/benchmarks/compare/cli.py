"""The commands of `scripts/compare`."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from benchmarks.compare import designs, page, speed, tables
from benchmarks.compare.ours import METHODS
from benchmarks.compare.peers import PEERS
from benchmarks.compare.problem import KINDS, Problem
from benchmarks.compare.runner import run_method, run_peers
from benchmarks.compare.score import Score, pairs, score, tool_scores
from benchmarks.compare.slots import slots_by_kind, slots_by_problem, time_shares
from benchmarks.compare.store import Store
from benchmarks.compare.suite import SUITE

COUNT = click.IntRange(min=1)

seeds_option = click.option("--seeds", type=COUNT, default=10, show_default=True)
write_option = click.option("--write", is_flag=True, help="Put the table in docs/benchmark.md.")


def with_problems(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options that choose problems, and passes the command those problems."""

    @click.option("--kind", "kinds", type=click.Choice(KINDS), multiple=True)
    @click.option("--problem", "names", multiple=True, help="A name that `list` shows.")
    @click.option("--held-out", is_flag=True, help="Include the problems held out from tuning.")
    @click.option("--no-programs", is_flag=True, help="Leave out the slower, real simulators.")
    @wraps(command)
    def choose(
        kinds: tuple[str], names: tuple[str], held_out: bool, no_programs: bool, **rest: Any
    ) -> None:
        problems = [
            problem
            for problem in SUITE
            if problem.kind in (kinds or KINDS)
            and (not names or problem.name in names)
            and (held_out or not problem.held_out)
            and not (no_programs and problem.program)
        ]
        if missing := set(names) - {problem.name for problem in problems}:
            raise click.UsageError(f"{min(missing)} needs --held-out, or `list` does not show it")
        try:
            command(problems, **rest)
        except ImportError as error:
            raise click.ClickException(f'{error}: run pip install ".[dev,peers]"') from error
        except FileNotFoundError as error:
            raise click.ClickException(f"needs the program {error.filename}") from error

    return choose


def _print_scores(scores: list[Score]) -> None:
    for table in (tables.by_problem, tables.by_kind, tables.measures):
        click.echo(table(Store(), scores) + "\n")


@click.group()
def main() -> None:
    """Compare tunekit's `auto` with other tuners. Options that choose things may be repeated."""


@main.command("list")
@with_problems
def list_problems(problems: list[Problem]) -> None:
    """Describe the problems."""
    click.echo(tables.suite(problems))


@main.command()
@with_problems
@click.option("--method", "methods", type=click.Choice(METHODS), multiple=True, default=["auto"])
@seeds_option
@click.option("--first-seed", type=click.IntRange(min=0), default=0, help="To add to a stored run.")
@click.option("--slots", type=COUNT, default=1, help="Simulated runs under way at once.")
@click.option(
    "--budget-factor", type=click.FloatRange(min=0.1), default=1.0, help="Multiplies each budget."
)
@click.option("--curve", is_flag=True, help="Also find the runs that reach the peers' results.")
@click.option("--store", is_flag=True, help="Keep the results and curves, in place of older ones.")
def run(
    problems: list[Problem],
    methods: tuple[str],
    seeds: int,
    first_seed: int,
    slots: int,
    budget_factor: float,
    curve: bool,
    store: bool,
) -> None:
    """Run tunekit's methods, and show each beside the peers' stored results."""
    if store and (slots, budget_factor) != (1, 1):
        raise click.UsageError("--store is for one slot and the problem's own budget")
    chosen = range(first_seed, first_seed + seeds)
    for method in methods:
        scores = []
        for problem in problems:
            results = run_method(method, problem, chosen, slots, budget_factor, curve or store)
            if store:
                Store().save(method, problem, results, alone=not first_seed)
            if found := score(method, problem, results):
                scores.append(found)
            summary = tables.figure(found.regret) if found else results[0].note
            click.echo(f"{method} on {problem.name}: {summary}", err=True)
        _print_scores(scores)


@main.command()
@with_problems
@click.option("--peer", "peers", type=click.Choice(list(PEERS)), multiple=True)
@click.option("--seeds", type=COUNT, help="In place of each peer's own number.")
def peers(problems: list[Problem], peers: tuple[str], seeds: int | None) -> None:
    """Run and store the peers' campaigns that are not stored yet."""
    run_peers(Store(), peers or list(PEERS), problems, seeds)


@main.command()
@with_problems
def show(problems: list[Problem]) -> None:
    """Show every tool's stored results."""
    click.echo(tables.every_tool(Store(), problems) + "\n")
    if scores := tool_scores(Store(), "auto", problems):
        _print_scores(scores)


@main.command()
@with_problems
@seeds_option
@click.option("--slots", "count", type=COUNT, default=8, show_default=True)
@write_option
def slots(problems: list[Problem], seeds: int, count: int, write: bool) -> None:
    """Find how soon `auto` reaches one slot's result with several, without noise or cases."""
    if not (exact := [p for p in problems if not p.noisy and p.kind != "cases"]):
        raise click.UsageError("all of these problems have noise or cases")
    shares = [(problem, time_shares(problem, seeds, count)) for problem in exact]
    click.echo(slots_by_problem(shares) + "\n")
    click.echo(table := slots_by_kind(shares))
    if write:
        page.fill(page.PAGE, "slots", table)


@main.command()
@with_problems
def optima(problems: list[Problem]) -> None:
    """Search for the problems' optima anew or, where none can be found, take the best stored."""
    for problem in problems:
        if problem.solve:
            designs.keep_optimum(problem.name, problem.solve())
        elif problem.best_known:
            alike = [other for other in SUITE if other.family == problem.family]
            runs = (r for p in alike for t in (*METHODS, *PEERS) for r in Store().load(t, p))
            designs.keep_optimum(problem.family, {"best": min(r.regret for r in runs if r.regret)})


@main.command("speed")
@click.argument("parts", type=click.Choice(list(speed.PARTS)), nargs=-1)
@write_option
def measure_speed(parts: tuple[str], write: bool) -> None:
    """Measure tunekit's own time and memory, on an idle machine. By default, all parts."""
    chosen = (part for name, part in speed.PARTS.items() if name in parts or not parts)
    table = tables.markdown(speed.HEADER, [row for part in chosen for row in part()])
    click.echo(table)
    if write:
        page.fill(page.PAGE, "speed", table)


@main.command()
def docs() -> None:
    """Write the stored results into docs/benchmark.md, and draw its plot."""
    from benchmarks.compare.plot import draw  # the one command that needs Matplotlib

    page.write_tables(Store(), SUITE, page.PAGE)
    draw(pairs(Store(), tool_scores(Store(), "auto", SUITE)), page.PAGE.with_suffix(".png"))
