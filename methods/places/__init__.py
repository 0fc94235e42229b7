"""Places, doorways and frontiers from an occupancy map (Pronobis, Riccio and Rao, 2017).

The paper's robot grows its graph as it drives. Here a whole map is abstracted at once, each link
is a straight segment, and places are added until no route is much longer than a grid search's.
"""

NEEDS = ("maps",)
