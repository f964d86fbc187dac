LOSSES: dict[str, type]
