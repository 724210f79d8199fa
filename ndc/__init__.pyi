# The public names. lazy_loader reads this list at run time, and type checkers do too.
from .analysis.backtest import Backtest as Backtest
from .analysis.check import Check as Check
from .analysis.compare import Comparison as Comparison
from .analysis.evaluation.findings import Evaluation as Evaluation
from .analysis.fit import Fit as Fit
from .analysis.stress import Stress as Stress
from .analysis.sweep import Sweep as Sweep
from .api import load as load
from .api import loads as loads
from .api import read_solution as read_solution
from .api import verify as verify
from .base.diagnostics import NdcError as NdcError
from .checking import check as check
from .evaluating import compare as compare
from .evaluating import evaluate as evaluate
from .exports import export as export
from .exports import from_pyomo as from_pyomo
from .exports import to_pyomo as to_pyomo
from .fitting import backtest as backtest
from .fitting import fit as fit
from .generating import generate as generate
from .generators.generation import Generated as Generated
from .graphs import from_networkx as from_networkx
from .graphs import to_networkx as to_networkx
from .plan.solution import Progress as Progress
from .plan.solution import Solution as Solution
from .plan.verify.verifier import Verdict as Verdict
from .problem.problem import Problem as Problem
from .reporting import Report as Report
from .reporting import report as report
from .solving import Control as Control
from .solving import SaveError as SaveError
from .solving import solve as solve
from .stressing import stress as stress
from .sweeping import sweep as sweep

__version__: str
