"""The Attacker's best response, and with it the true payoff of a strategy."""
