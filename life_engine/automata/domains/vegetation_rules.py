"""The transformation of rain, soil water and vegetation to the formalism level."""

from __future__ import annotations

from life_engine.automata.domains.vegetation import Vegetation
from life_engine.automata.domains.writing import Script

_MEANINGS = {
    "rain": "Rain",
    "capacity": "The water that the soil holds",
    "first_water": "The water in the soil at the start",
    "drying": "The share of its water that the soil loses",
    "first_cover": "The share of cells that start with plants",
    "growth": "How fast small plants grow",
    "full_mass": "The mass of grown plants",
    "thirst": "What grown plants drink",
    "wilting_point": "The water below which plants wilt",
    "recovery_point": "The water above which they recover, and seeds sprout",
    "decline": "The share of their mass that wilting plants lose",
    "seeding_mass": "The mass above which plants seed their neighbours",
    "seedling_mass": "The mass of seedlings. Plants die at half of it",
}


def _runoff(model: Vegetation, script: Script) -> None:
    spill = "spilled = water - 0.9 * capacity; water = 0.9 * capacity"
    script.add("# Full soil sheds a tenth of what it holds.")
    if model.terrain is None:
        script.add(f"when water >= capacity: {spill}; drained = drained + spilled", model.capacity.line)
        return
    script.add(
        f"""
        # Lower neighbours share it by their slopes. With none, it drains away.
        discrete outlets = 0 "The sum of the slopes down to the neighbours"
        let fall = (elevation - neighbour.elevation) / distance
        event spills
        on start: outlets = sum(fall where fall > 0)
        when water >= capacity:
            {spill}
            drained = drained + (if outlets > 0 then 0 else spilled)
            signal spills
        on neighbour.spills if any(neighbour.spills and fall < 0):
            water = water + sum(neighbour.spilled * -fall / neighbour.outlets where neighbour.spills and fall < 0)
        """,
        model.terrain.line,
    )


def rules_of(model: Vegetation) -> Script:
    """The automaton for a `model` of vegetation, in the formalism's notation."""
    script = Script(model.line)
    script.add(f'automaton {model.name} "{model.description}"')
    script.add("time in day\nneighbours moore")
    script.add()
    if model.terrain:
        script.raster("elevation", model.terrain, "Height of the ground", "m")
    if model.plant_map:
        script.raster("first_mass", model.plant_map, "The plants' mass at the start", model.full_mass.unit)
    for name, about in _MEANINGS.items():
        if given := getattr(model, name):
            script.given(name, given, about)
    mass = (
        "if first_mass >= seedling_mass then first_mass"
        if model.plant_map
        else "if random() < first_cover then full_mass / 2"
    )
    script.add()
    script.add(f"""
        continuous water in mm = first_water "Water in the soil"
        continuous biomass in g/m^2 = {mass} else 0 "Mass of the plants"
        continuous used in mm = 0 "Water that has evaporated or was drunk"
        discrete drained in mm = 0 "Water that has left over the ground"
        discrete spilled in mm = 0 "What the cell last shed"
        let evaporation = drying * water
        let drinking = thirst * biomass / full_mass
    """)
    script.add()
    _runoff(model, script)
    script.add()
    script.add("""
        phase bare:
            water' = rain - evaporation
            used' = evaporation
            when biomass > 0: go to growing
    """)
    if model.seeding_mass:
        script.add(
            "    when water > recovery_point and any(neighbour.biomass > seeding_mass):", model.seeding_mass.line
        )
        script.add("        biomass = max(biomass, seedling_mass); go to growing", model.seeding_mass.line)
    script.add()
    script.add("""
        phase growing:
            water' = rain - evaporation - drinking
            used' = evaporation + drinking
            biomass' = growth * biomass * (1 - biomass / full_mass)
            when water < wilting_point: go to wilting
    """)
    script.add()
    script.add("""
        phase wilting:
            water' = rain - evaporation
            used' = evaporation
            biomass' = -decline * biomass
            when water > recovery_point: go to growing
            when biomass < seedling_mass / 2: biomass = 0; go to bare

        output biomass to "biomass.tif"
        output water to "water.tif"
        output phase to "phase.tif"
        indicator cover in % = mean of if bare then 0 else 1 "Cells with plants"
        indicator mean_biomass in g/m^2 = mean of biomass "Mass of the plants"
        indicator mean_water in mm = mean of water "Water in the soil"
        indicator water_lost in mm = mean of used + drained "Evaporated, drunk or drained so far"
    """)
    return script
