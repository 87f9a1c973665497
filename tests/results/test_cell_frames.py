"""Agents as a grid of cells, where several share a cell and some cells are empty."""

import numpy as np

from tests.maps.worlds import unpacked


def test_a_cell_has_the_enum_of_its_agent_with_the_highest_id(client, world):
    query = {"tick": 50, "fields": ["mood"], "cell_size": 10}
    header, cells = unpacked(client.request("GET", f"/runs/{world.run}/layers/goats/frame", params=query).content)
    cells = np.frombuffer(cells, "<f4").reshape(10, 10)
    found = {cell: header["members"][int(value)] for cell, value in np.ndenumerate(cells) if value != -np.inf}
    goats = world.goats.query("tick == 50").sort_values("id")
    expected = {(min(9, (100 - goat.y) // 10), min(9, goat.x // 10)): goat.mood for goat in goats.itertuples()}
    assert found == expected
    assert len(set(expected.values())) > 1
    assert len(expected) < len(goats)
