"""The plant: a tree of capacities from the turbines to the grid, and the energy that its outages cost.

The tree itself is in `study/strings.py`. `loss` needs only the turbines that lie beyond each outage.
"""
