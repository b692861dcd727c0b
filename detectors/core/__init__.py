"""What every detector stands on: the interface, state tables, the budget and compilation."""
