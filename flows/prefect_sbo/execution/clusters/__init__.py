"""Simulations on other machines, through Dask.

The Prefect task of a simulation stays in the flow's process, and hands Dask a plain function. So
the nodes load no Prefect and need no way to its server, which may listen on loopback alone.
"""
