"""Fits of one plane to another through identical points.

A point is the complex number north + i·east, in metres, so a positive angle turns clockwise.
"""
