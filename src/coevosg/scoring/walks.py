"""Reading walks out of the layers that the forward pass of a best response has built."""

import numpy as np

from coevosg.arrays import Ints, Longs, Records
from coevosg.compiled import kernel
from coevosg.scoring.layers import END, Layers


def best_walks(layers: Layers, most: int, above: float) -> list[tuple[int, ...]]:
    """The best walks with different payoffs above `above`, each by the best way to its end."""
    edges, nodes = layers.edges[: layers.first_edge[-1]], layers.nodes
    lasts = (edges["child"] == END).nonzero()[0]
    payoffs = nodes["attacker"][edges["parent"][lasts]] + edges["attacker"][lasts]
    _, firsts = np.unique(-payoffs[payoffs > above], return_index=True)
    walks, moves, parents, arrivals = [], edges["move"], edges["parent"], nodes["edge"]
    for edge in lasts[payoffs > above][firsts[:most]]:
        backwards = [moves[edge]]
        while parents[edge]:
            edge = arrivals[parents[edge]]
            backwards.append(moves[edge])
        walks.append(tuple(map(int, reversed(backwards))))
    return walks


@kernel
def choose_walk(
    nodes: Records, edges: Records, first_node: Longs, first_edge: Longs, tie: float, walk: Ints
) -> tuple[float, float, int]:
    """Run the backward pass, with the tie rule at every node, and write the moves to `walk`.

    Returns both payoffs and the walk's length, which is 0 if no walk reached the floor.
    """
    for index in range(first_node[-1]):
        node = nodes[index]
        node["top"] = node["defender"] = node["attacker"] = -np.inf
        node["edge"] = -1
    for step in range(len(walk), 0, -1):
        for knows_top in range(2):
            for index in range(first_edge[step - 1], first_edge[step]):
                edge = edges[index]
                parent = nodes[edge["parent"]]
                defender, attacker = edge["defender"], edge["attacker"]
                if edge["child"] != END:
                    defender += nodes[edge["child"]]["defender"]
                    attacker += nodes[edge["child"]]["attacker"]
                if not knows_top:
                    parent["top"] = max(parent["top"], attacker)
                elif attacker >= parent["top"] - tie and (
                    defender > parent["defender"]
                    or (defender == parent["defender"] and attacker > parent["attacker"])
                ):
                    parent["defender"], parent["attacker"] = defender, attacker
                    parent["edge"] = index
    length, at = 0, 0
    while at != END and nodes[at]["edge"] >= 0:
        edge = edges[nodes[at]["edge"]]
        walk[length], at = edge["move"], edge["child"]
        length += 1
    return nodes[0]["defender"], nodes[0]["attacker"], length
