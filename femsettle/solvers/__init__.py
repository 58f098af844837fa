"""Solvers for the discrete problems of any model, and the bounds that their fields prove."""
