"""The search's random changes to a draft, one to a file. `menu` lists them.

A move is given a vessel to start from. It returns the two vessels whose trips it has changed, which may be the same,
or UNCHANGED. It need not keep the rules, since the change is judged afterwards.
"""
