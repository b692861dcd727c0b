"""The Tailwatch service. It exports nothing: its interface is the `tailwatch` command."""
