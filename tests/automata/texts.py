"""Automata that several tests share, so that each is compiled once."""

import numpy as np

# Each column is an experiment of its own, with a closed form.
BENCH = """\
automaton Bench
time in s
neighbours (1, 0)
longest step 0.5 s
parameter rate = 0.3 per s
parameter threshold = 0.01
parameter trouble = 0
series outside in degC default 10

continuous level = 1
continuous warmth in degC = 18 degC
continuous height in m = 10 m
continuous speed in km/h = 0
continuous s = 1
discrete emptied in s = nodata
discrete switched_on in s = 0
discrete period in min = nodata
discrete landed in s = nodata
discrete bounces = 0
discrete t1 in s = nodata
discrete t2 in s = nodata
discrete dawns = 0
discrete dawn in s = nodata
event gone: level <= threshold
event rings: time >= 4 s and column == 4
event day: sin(time / 1 s) > 0.999

on start if column == 1: go to heating
on start if column == 2: go to falling
on start if column == 3: go to one
on start if column == 4: go to idle
on day if column == 4: dawns = dawns + 1; dawn = time
when trouble == 1 and column == 2 and time >= 2.5 s: bounces = bounces + 1
when trouble == 2 and idle: go to exploding
when trouble == 3 and idle: go to sliding

phase decaying:
    level' = -rate * level
    on gone: emptied = time; go to idle
phase idle
phase heating:
    warmth' = 0.2 per s * (30 degC - warmth)
    when warmth >= 22 degC: go to cooling
phase cooling:
    warmth' = 6 per min * (outside - warmth)
    when warmth <= 18 degC:
        period = time - switched_on
        switched_on = time
        go to heating
phase falling:
    height' = speed
    speed' = -9.81 m/s^2
    when height <= 0 and speed < 0:
        speed = -0.8 * speed; bounces = bounces + 1; landed = time
    when bounces == 12: go to idle
phase one:
    s' = 0.5 per s * s
    when s >= 2: s = 5; t1 = time; go to two
phase two:
    on neighbour.rings: s = 3; t2 = time; go to three
phase three:
    s' = -0.25 per s * (s - 1)
phase exploding:
    s' = s ^ 2 / 3 s
phase sliding:
    level' = if level > 0.5 then -1 per s else 1 per s
"""

LIFE = """\
automaton Life
time in d
edges wrap
raster pattern default 0
parameter density = 0
continuous clock in d = 0
discrete alive = pattern > 0 or random() < density
discrete luck = 0
let around = count(neighbour.alive)
phase living:
    clock' = 1
    when clock >= 1 d:
        alive = around == 3 or alive and around == 2
        luck = random()
        clock = 0
output alive to "alive.png"
output luck to "luck.asc"
indicator population = total of 1 where alive
"""

FIRE = """\
fire Plot
fuel map
terrain
ignition map
fuel grass:
    code 1
    spreads at 0.3 km/h
    burns for 120 s
    goes out at 25 % moisture
fuel forest:
    codes 2 to 3
    spreads at 2 m/min
    burns for 1 h
fuel regrows after 100 days
moisture measured in %
wind speed measured in m/s
wind direction measured in deg
ignite at 5, 5 after 1 year
"""

VEGETATION = """\
vegetation Slope
terrain
plant map
rain measured in mm/day
soil holds 3 cm
soil dries by 8 % per day
plants grow by 40 % per day up to 4 t/ha
plants drink 3 mm/day
plants wilt below 10 mm and recover above 16 mm
wilting plants lose 30 % per day
plants seed their neighbours above 200 g/m^2
"""


def generated(seed):
    """Oscillators of random shapes that kick, count and read each other, over a random neighbourhood."""
    random = np.random.default_rng(seed)

    def number(low, high):
        return round(random.uniform(low, high), 3)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    offsets = [(east, north) for east in range(-2, 3) for north in range(-2, 3) if east or north]
    neighbours = ", ".join(str(offsets[each]) for each in random.choice(len(offsets), random.integers(1, 5), False))
    rise = one_of(f"{number(1, 2)} - u", "0.4 + u * (1 - u / 2)", f"0.6 + 0.3 * sin(time / {number(0.3, 1)} h) + v / 9")
    fall = one_of(f"-{number(0.5, 2)} * u", f"-{number(0.3, 1)}", "-0.2 - u ^ 2", "-0.3 - abs(v) / 5")
    reading = one_of(
        "sum(neighbour.u * distance / 30 m)", "most(neighbour.u where neighbour.rising)", "mean(neighbour.v)"
    )
    selected = seed % 2
    return f"""\
automaton Generated{seed}
time in {one_of("h", "min")}
neighbours {neighbours}
{one_of("edges wrap", "")}
raster lead
series push
continuous u = lead * 0.7
continuous v = 0
discrete mood one of calm, tense = calm
discrete kicks = 0
discrete memory = 0
event peak: u >= {(top := number(0.75, 0.9))}
event echo
let high = v > {number(0.1, 0.3)}
phase rising{" if u <= 0.2" * selected}:
    u' = ({rise}) * (1 + lead) / 1 h
    v' = (push * u - v) / {number(30, 90)} min
    {f"when u >= {top}: go to falling" * (not selected)}
    on neighbour.peak if u > {number(0.3, 0.5)}:
        u = u + {number(0.02, 0.2)} * count(neighbour.peak)
        kicks = kicks + 1
phase falling{f" if u >= {top}" * selected}:
    u' = ({fall}) / 1 h
    {"when u <= 0.2: go to rising" * (not selected)}
on peak:
    memory = memory / 2 + (if any(neighbour.rising) then {reading} else -1)
    {one_of("signal echo", "v = v / 2")}
on neighbour.echo: kicks = kicks + 100
when mood == calm and {one_of("any", "all")}(neighbour.high) and time > lead * 2 h:
    mood = tense
    memory = memory + u
when mood == tense and not any(neighbour.high) and count(neighbour.falling) > 0: mood = calm
{"".join(f"output {name}{chr(10)}" for name in ("phase", "u", "v", "mood", "kicks", "memory"))}"""
