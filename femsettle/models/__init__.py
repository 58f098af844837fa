"""The physics, in UFL: the fluid law, and a module for each of anti-plane, planar and axisymmetric flow."""
