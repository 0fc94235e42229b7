"""Search within this process, for rounds that take less time than an engine needs to start.

It also counts its work and can pause, which an engine cannot: a round with no plan and a vast state
space must not keep the samplers waiting.
"""
