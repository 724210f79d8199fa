"""Warnings and violations as results keep them."""

from collections.abc import Iterable

from ndc.base.file_names import without_folders
from ndc.problem.problem import Problem


def portable(problem: Problem, messages: Iterable[str]) -> list[str]:
    """Each message once, with files by their names alone, since results are passed on to other people."""
    return list(without_folders(messages, (problem.name, *problem.inputs)))
