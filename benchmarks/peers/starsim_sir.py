"""Starsim's SIR on a fixed network from a file. It prints its seconds and the share that was ever infected."""

import contextlib
import json
import sys
import time

import numpy as np
import starsim as ss


class Contacts(ss.Network):  # type: ignore[misc]
    def step(self) -> None:
        """They never change."""


def run(people: int, tails: np.ndarray, heads: np.ndarray, days: int, rules: list[float]) -> dict[str, float]:
    spread, days_ill, ill_at_first = rules
    began = time.perf_counter()
    contacts = Contacts(p1=ss.uids(tails), p2=ss.uids(heads), beta=np.ones(len(tails)), name="contacts")
    # It recovers people before they infect, so that one more day gives the same days of infecting.
    sir = ss.SIR(
        beta=ss.probperday(spread), init_prev=ill_at_first, dur_inf=ss.constant(ss.days(days_ill + 1)), p_death=0
    )
    sim = ss.Sim(n_agents=people, networks=contacts, diseases=sir, dt=ss.days(1), dur=ss.days(days - 1), verbose=0)
    sim.init()
    ready = time.perf_counter()
    sim.run()
    ended = time.perf_counter()
    return {"set_up": ready - began, "days": ended - ready, "size": 1 - sim.results.sir.n_susceptible[-1] / people}


if __name__ == "__main__":
    file, people, days, *rules = sys.argv[1:]
    tails, heads = np.load(file)
    with contextlib.redirect_stdout(sys.stderr):
        run(1000, tails[:3000] % 1000, heads[:3000] % 1000, 10, list(map(float, rules)))  # compiles its functions
        found = run(int(people), tails, heads, int(days), list(map(float, rules)))
    print(json.dumps(found))
