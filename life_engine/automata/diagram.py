"""An automaton's phases and the transitions between them, for drawing."""

from __future__ import annotations

from pydantic import BaseModel, Field

from life_engine.automata.formalism import GoTo, HybridAutomaton


class PhaseBox(BaseModel):
    """A phase, with the line that declares it and the text of its ODEs."""

    name: str
    line: int
    odes: list[str]


class Arrow(BaseModel):
    """A transition, or the condition that selects a phase."""

    source: str | None = Field(description="Null for any phase")
    target: str | None = Field(description="The same as the source if the phase does not change")
    label: str
    line: int


class PhaseDiagram(BaseModel):
    """An automaton's phases, and the arrows between them."""

    phases: list[PhaseBox] = Field(description="A cell starts in the first, unless another's condition holds")
    arrows: list[Arrow]


def diagram_of(automaton: HybridAutomaton) -> PhaseDiagram:
    """The diagram of `automaton`, with an arrow for each transition and for each phase that has a condition."""
    names, arrows = [phase.name for phase in automaton.phases], []
    for each in automaton.transitions:
        source = each.phase or (names[0] if len(names) == 1 else None)
        targets = [action.phase for action in each.actions if isinstance(action, GoTo)]
        arrows.append(Arrow(source=source, target=targets[-1] if targets else source, label=each.text, line=each.line))
    for phase in automaton.phases:
        if phase.selected_if:
            others = [name for name in names if name != phase.name]
            source = others[0] if len(others) == 1 else None
            arrows.append(Arrow(source=source, target=phase.name, label=f"if {phase.text}", line=phase.line))
    boxes = [
        PhaseBox(name=each.name, line=each.line, odes=[ode.text for ode in each.rates]) for each in automaton.phases
    ]
    return PhaseDiagram(phases=boxes, arrows=arrows)
