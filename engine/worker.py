"""A worker process: is sent a `Job` and then the others' news, and sends back its own."""

import os
import threading

from ndc.base.diagnostics import NdcError
from ndc.base.jit import COMPILE_LISTENERS
from ndc.compiler.solvers.highs import keep_thread_count
from ndc.engine.job import COMPILING
from ndc.engine.ledger import Disrupted
from ndc.engine.parent import Parent
from ndc.heuristics.board import Board

_NO_CACHE = "no folder can keep the compiled search loops, so each run compiles them within its time limit; set NUMBA_CACHE_DIR"


def main(parent: Parent) -> None:
    job, known = parent.receive()
    keep_thread_count(job.solver_threads)
    board = Board(job.problem, parent.send, job.scale)
    for news in known:
        board.learn(news)

    def listen() -> None:
        while True:
            board.learn(parent.receive())

    threading.Thread(target=listen, daemon=True).start()
    COMPILE_LISTENERS.append(lambda has_cache: parent.send(COMPILING if has_cache else Disrupted(_NO_CACHE)))
    try:
        job.run(board)
    except NdcError as error:
        parent.send(error)
    os._exit(0)


if __name__ == "__main__":
    main(Parent())
