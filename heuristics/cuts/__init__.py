"""Valid inequalities, and the loop that adds the violated ones to a linear relaxation."""
