"""Compiled routines that several families of methods share."""
