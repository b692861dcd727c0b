"""How far a machine has moved from what it was when new, and how soon that will reach a limit."""
