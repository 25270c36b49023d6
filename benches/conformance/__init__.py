"""Compares ropf with MATPOWER under Octave: the tables read, the costs found, the files written."""
