"""The decorator for the very innermost loops."""

from ndc.heuristics.compiled import Function, compiled


def tight(function: Function) -> Function:
    """Like `compiled`, for a function that makes no array and returns none.

    It counts no references, which is most of the cost of passing a tuple of arrays, and may add up in any
    order, which lets sums use the processor's vector units.
    """
    dispatcher = compiled(function)
    # With NUMBA_DISABLE_JIT there is no dispatcher.
    getattr(dispatcher, "targetoptions", {}).update(_nrt=False, fastmath={"reassoc", "nsz", "contract"})
    return dispatcher
