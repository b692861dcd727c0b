"""The settings of a detector that forecasts one channel from others."""


def require_relation(target: str | None, inputs: tuple[str, ...]) -> None:
    if target is not None and not (isinstance(target, str) and target):
        raise ValueError(f"target must be a channel's name, not {target!r}")
    if isinstance(inputs, str) or not all(isinstance(name, str) and name for name in inputs):
        raise ValueError(f"inputs must be a list of channels' names, not {inputs!r}")
    if inputs and target is None:
        raise ValueError("inputs need a target to forecast")
    if len({target, *inputs}) <= len(inputs):
        raise ValueError(f"inputs must differ from each other and from the target, unlike {list(inputs)}")
