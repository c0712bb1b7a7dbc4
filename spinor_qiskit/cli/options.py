"""The flags that set an experiment's settings, shared by every command that takes them."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

#: Help panel → setting → (metavar, help). A setting with no metavar is a switch.
_FLAGS: dict[str, dict[str, tuple[str, str]]] = {
    "State and memory": {
        "n": ("N", "Copies of the qubit, 2 or more."),
        "theta": ("ANGLE", "Polar angle of the stored state. Default: pi/2."),
        "phi": ("ANGLE", "Azimuth of the stored state. Default: 0."),
        "cycles": ("COUNT", "Rounds of noise and correction. Default: 1."),
        "squeeze": ("ANGLE", "Twist the input by exp(-i ANGLE Sz^2). Default: 0."),
        "gate_angle": ("ANGLE", "Transversal rotation after each cycle. Default: 0."),
        "gate_axis": ("x|y|z", "Axis of that rotation. Default: z."),
    },
    "Circuit": {
        "method": ("filter|fused", "Syndrome table, or the cheaper table-free cycle."),
        "control": ("dynamic|static", "Measure and branch, or defer every measurement."),
        "recovery": ("paper|covariant|none", "Default: paper."),
        "evolution": ("exact|trotter", "How the filter evolves. Default: exact."),
        "trotter_order": ("1|2", "Default: 2."),
        "trotter_steps": ("COUNT", "Default: 4."),
        "synthesis": ("structured|unitary", "How U_sl is built. Default: structured."),
        "record_syndrome": ("", "Measure the syndrome of a static cycle too."),
    },
    "Noise": {
        "p": ("P", "Probability of X, Y or Z on each data qubit in each cycle."),
        "bias": ("SHARE", "Share of p along --bias-axis. Default: 1/3, depolarizing."),
        "bias_axis": ("x|y|z", "Default: z."),
        "p_pair": ("P", "Probability of XX, YY or ZZ on each neighbouring pair. Default: 0."),
        "p_init": ("P", "Ancilla initialization error. Default: 0."),
        "p_meas": ("P", "Ancilla measurement error. Default: 0."),
        "ancilla_noise": ("sector|bit-flip", "Model for those two. Default: sector."),
        "p_gate": ("P", "Depolarizing after each two-qubit gate. Default: 0."),
    },
    "Running": {
        "backend": ("NAME", "aer, exact, fake_boston, ibm_... Default: aer."),
        "shots": ("COUNT", "Shots for each basis; 0 gives exact values. Default: 4000."),
        "seed": ("SEED", "Default: 1."),
        "estimator": ("counts|trajectories", "Measure, or average Aer's expectation values."),
        "label": ("TEXT", "Your own tag for the results."),
    },
    "Devices": {
        "idle": ("TIME", "Storage time in each cycle, such as 20us. Default: 0."),
        "mitigate": ("", "Report readout-mitigated values beside the raw ones."),
        "decouple": ("", "Dynamical decoupling, for static circuits."),
    },
}

Command = Callable[..., None]


def option(flag: str, text: str, metavar: str | None = None, *aliases: str) -> Any:
    """A command's own option. Its help states the default, where there is one."""
    return typer.Option(flag, *aliases, help=text, metavar=metavar, show_default=False)


Spec = Annotated[
    Path | None,
    typer.Argument(help="A TOML file of settings. Flags override it.", metavar="SPEC.toml"),
]
AsJson = Annotated[bool, option("--json", "Print JSON instead of tables.")]


def with_settings(
    *, only: Iterable[str] = (), without: Iterable[str] = ()
) -> Callable[[Command], Command]:
    """Give a command the settings flags. It gets those that were typed, as text, in `flags`."""
    chosen, dropped = set(only), set(without)
    parameters = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=_annotation(name, panel, *flag),
        )
        for panel, flags in _FLAGS.items()
        for name, flag in flags.items()
        if name not in dropped and (not chosen or name in chosen)
    ]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def wrapper(**arguments: Any) -> None:
            given = {parameter.name: arguments.pop(parameter.name) for parameter in parameters}
            command(flags={k: v for k, v in given.items() if v is not None}, **arguments)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "flags"]
        wrapper.__signature__ = inspect.Signature([*own, *parameters])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in [*own, *parameters]}
        return wrapper

    return decorate


def _annotation(name: str, panel: str, metavar: str, text: str) -> Any:
    flag = "--" + name.replace("_", "-")
    shared: dict[str, Any] = {"help": text, "rich_help_panel": panel, "show_default": False}
    if not metavar:
        return Annotated[bool | None, typer.Option(f"{flag}/--no-{flag[2:]}", **shared)]
    return Annotated[str | None, typer.Option(flag, metavar=metavar, **shared)]
