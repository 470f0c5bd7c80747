"""Many runs at once: suites of games, their execution, studies, tuning and statistics."""
