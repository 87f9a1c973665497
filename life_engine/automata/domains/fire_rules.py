"""The transformation of a fire to the formalism level."""

from __future__ import annotations

from life_engine.automata.domains.fire import FireSpread, Fuel
from life_engine.automata.domains.words import Amount
from life_engine.automata.domains.writing import Script, digits


def _inputs(fire: FireSpread, script: Script) -> None:
    if fire.fuel_map:
        script.raster("fuel", fire.fuel_map, "Codes of fuels. A code that no fuel lists does not burn")
    if fire.terrain:
        script.raster("elevation", fire.terrain, "Height of the ground", "m")
    if fire.ignition_map:
        script.raster("ignitions", fire.ignition_map, "Cells above 0 burn from the start", default=" default 0")
    script.given("moisture", fire.moisture, "Water in the fuel, by its dry mass")
    script.given("wind_speed", fire.wind_speed, "Speed of the wind")
    script.given("wind_direction", fire.wind_direction, "Where the wind blows from, clockwise from the north", "")
    script.given("wind_doubling", fire.wind_doubling, "The wind that doubles the spread")
    if fire.terrain:
        script.given("slope_doubling", fire.slope_doubling, "The slope that doubles the spread")
    if fire.regrowth:
        script.given("regrowth", fire.regrowth, "From a cell's burning until it can burn again")
    for fuel in fire.fuels:
        script.given(f"{fuel.name}_spread", fuel.spread, "In dry fuel, on flat ground, with no wind")
        script.given(f"{fuel.name}_burning_time", fuel.burning_time, "Until a twentieth of the fuel is left")
        script.given(f"{fuel.name}_extinction", fuel.extinction, "The moisture at which it no longer burns")
    for number, each in enumerate(fire.ignitions, 1):
        for axis, value in zip("xy", each.position or (), strict=False):
            script.given(
                f"ignition_{number}_{axis}", Amount(line=each.line, value=value, unit="m"), "Where it starts", ""
            )
        script.given(
            f"ignition_{number}_time", each.after or Amount(line=each.line, value=0, unit="min"), "When it starts"
        )


def _is(fuel: Fuel) -> str:
    single = [digits(low) for low, high in fuel.codes if low == high]
    ranges = [f"code >= {low} and code <= {high}" for low, high in fuel.codes if low < high]
    return " or ".join([f"code in ({', '.join(single)})"] * bool(single) + ranges) or "true"


def _fuels(fire: FireSpread, script: Script) -> None:
    if fire.fuel_map:
        script.add("let code = round(fuel)", fire.fuel_map.line)
    for fuel in fire.fuels:
        script.add(f"let is_{fuel.name} = {_is(fuel)}", fuel.line)
    for name in ("spread", "burning_time", "extinction"):
        script.add(f"let {name} = (")
        for fuel in fire.fuels:
            script.add(f"    if is_{fuel.name} then {fuel.name}_{name} else")
        script.add("    0)")
    script.add("let flammable = moisture < extinction")


def _ignitions(fire: FireSpread, script: Script) -> list[tuple[str, int]]:
    """The events that light a cell, with their lines."""
    events = []
    for number, each in enumerate(fire.ignitions, 1):
        name = f"ignition_{number}"
        here = "row == floor(rows / 2) and column == floor(columns / 2)"
        if each.position:
            here = f"floor(({name}_x - x) / cell_size + 0.5) == 0 and floor((y - {name}_y) / cell_size + 0.5) == 0"
        script.add(f"let at_{name} = {here}", each.line)
        script.add(f"event {name}: time >= (if at_{name} then {name}_time else infinity)", each.line)
        warning = "this lies outside the grid, or where there is no fuel, so nothing is lit."
        script.add(f'warn "{warning}" unless somewhere at_{name} and spread > 0', each.line)
        events.append((name, each.line))
    return events


def rules_of(fire: FireSpread) -> Script:
    """The automaton for `fire`, in the formalism's notation."""
    script = Script(fire.line)
    script.add(f'automaton {fire.name} "{fire.description}"')
    script.add("time in min\nneighbours moore\ntolerance 1e-7")
    script.add()
    _inputs(fire, script)
    script.add()
    _fuels(fire, script)
    script.add()
    script.add(f"""
        continuous gap = 1 "The share of its way that the front has still to come"
        continuous fuel_left = 1 "The share of the fuel that is not burnt"
        discrete pace in 1/min = 0 "How fast the front closes the gap, in dry fuel and with no wind"
        discrete origin in deg = 0 "The bearing from which it comes"
        discrete arrival in min = nodata "When the fire came"
        discrete spark = {"ignitions > 0" if fire.ignition_map else "false"} "Lights the cell, if it can burn"
    """)
    script.add()
    slope = " * 2 ^ (atan((elevation - neighbour.elevation) / distance) / slope_doubling)" * bool(fire.terrain)
    script.add(f"""
        event catches

        # How soon a front would come from a neighbour, and how soon the one that is on its way will.
        let calm_pace = spread / distance{slope}
        let haste = calm_pace * 2 ^ (wind_speed * cos(bearing - wind_direction) / wind_doubling)
        let present_haste = pace * 2 ^ (wind_speed * cos(origin - wind_direction) / wind_doubling)
        let sooner = most(haste where neighbour.catches) * gap > 1.000001 * present_haste
    """)
    script.add()
    events = _ignitions(fire, script)
    for name, line in events:
        script.add(f"on {name}: spark = true", line)
    script.add("when spark and not (flammable and (unburnt or threatened)): spark = false")
    script.add()
    approach = """
                pace = pick(calm_pace, haste where neighbour.catches)
                origin = pick(bearing, haste where neighbour.catches)
                gap = 1"""
    catch = "spark = false; arrival = time; signal catches; go to burning"
    script.add(f"""
        phase unburnt:
            on neighbour.catches if flammable:{approach}
                go to threatened
            when spark and flammable:
                {catch}

        phase threatened:
            gap' = -present_haste * (1 - moisture / extinction)
            on neighbour.catches if sooner:{approach}
            when not flammable:
                go to unburnt
            when flammable and (gap <= 0 or spark):
                {catch}

        phase burning:
            fuel_left' = -log(20) / burning_time * fuel_left
            when fuel_left <= 0.05:
                go to burnt

        phase burnt{":" * bool(fire.regrowth)}
    """)
    if fire.regrowth:
        script.add("    when time >= arrival + regrowth:", fire.regrowth.line)
        script.add("        fuel_left = 1; go to unburnt", fire.regrowth.line)
    script.add()
    script.add("""
        output arrival to "arrival.tif"
        output phase to "phase.tif"
        indicator burnt_area in ha = total of cell_size ^ 2 where burning or burnt "Area reached by the fire"
        indicator burning_area in ha = total of cell_size ^ 2 where burning "Area in flames"
    """)
    return script
