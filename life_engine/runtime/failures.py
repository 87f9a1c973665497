"""Puts what a model's code has raised into the user's terms."""

from __future__ import annotations

from life_engine.base.advice import advice_for_reading
from life_engine.base.errors import ModelError, Place, UsageError, model_failure
from life_engine.kernels import slots
from life_engine.modelling.agent import Agent
from life_engine.modelling.model import Model


def explain(frames: list[Place], cause: BaseException | str, circumstance: str, control: slots.Block) -> ModelError:
    """The error to show for a failure in a model's code.

    Args:
        frames: The traceback in the user's code, outermost first.
        cause: What was raised, or the text for it.
        circumstance: Which agent was running, and in which tick.
        control: The world's control block, in which native code leaves the numbers for its messages.
    """
    if isinstance(cause, slots.RuleBroken):
        text = str(cause).format(*control.floats[slots.VALUES : slots.VALUES + slots.MAX_VALUES])
    elif isinstance(cause, UsageError | str):
        text = str(cause)
    elif isinstance(cause, AttributeError) and cause.name and isinstance(cause.obj, Agent | Model):
        known = (each for each in dir(cause.obj) if not each.startswith("_"))
        text = (
            f'AttributeError: {type(cause.obj).__name__} has no "{cause.name}".{advice_for_reading(cause.name, known)}'
        )
    else:
        text = f"{type(cause).__name__}: {cause}".removesuffix(": ")
    return model_failure(frames, text, circumstance)
